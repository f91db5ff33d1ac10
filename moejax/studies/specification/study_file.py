"""The study file: the arguments of `Study` in TOML. docs/formats.md describes it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from moejax.core import checks
from moejax.interop.files.text import read_text
from moejax.interop.problem_files import is_path, run_file
from moejax.storage.container import check_version
from moejax.studies.specification import keys, limits

VERSION = 1


def read_study_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of `Study`."""
    required = {"problems": '["zdt1"]', "algorithms": '["nsga2"]'}
    return {"name": Path(path).stem} | read_arguments(path, keys.STUDY_KEYS, required)


def read_arguments(
    path: str | os.PathLike[str], known: tuple[str, ...], required: dict[str, str]
) -> dict[str, Any]:
    """`required` has an example for each key. Paths in the file start from its own folder."""
    text = read_text(path, limit=limits.FILE_BYTES)
    with keys.located(os.fspath(path)):
        table = _parse(text)
        version = checks.whole("version", table.pop("version", VERSION), 1)
        check_version("The file", version, VERSION)
        keys.check_keys(table, [*known, "version", "plugins"])
        for key, example in required.items():
            if key not in table:
                raise ValueError(f"The key {key!r} is missing. Add a line: {key} = {example}")
        for plugin in keys.as_list("plugins", table.pop("plugins", []), empty=True):
            run_file(Path(path).parent / os.path.expanduser(keys.as_label("plugins", plugin)))
        entries = keys.as_entries("problems", table["problems"])
    table["problems"] = [_anchored(entry, Path(path).absolute().parent) for entry in entries]
    return table


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("This is not a study file: its lists are nested too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        shown = f" in {line[:100]!r}" if line else ""
        raise ValueError(f"This is not valid TOML: {error}{shown}.{_hint(line)}") from None


def _hint(line: str) -> str:
    if re.search("[“”‘’„]", line):
        return ' Use straight quotes (").'
    if re.search(r"[^\S \t]|[\u200b-\u200d\u2060]", line):
        return " It has a special or invisible space. Type its spaces again."
    if "\\" in line:
        return " Write a path with / between its parts."
    if re.search(r"=\s*(True|False|None|null)\b", line):
        return ' Write true, false or "none".'
    if re.search(r"=\s*\[?\s*[A-Za-z]", line):
        return " Put text in quotes."
    return ""


def _anchored(entry: dict[str, Any], folder: Path) -> dict[str, Any]:
    def anchor(value: Any) -> Any:
        if isinstance(value, dict):  # by number of objectives
            return {size: anchor(each) for size, each in value.items()}
        return str(folder / os.path.expanduser(value)) if isinstance(value, str) else value

    paths: list[str] = [key for key in ("file", "reference") if key in entry]
    if "file" not in entry and is_path(str(entry.get("name"))):
        paths.append("name")
    return entry | {key: anchor(entry[key]) for key in paths}
