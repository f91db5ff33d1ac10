"""The container of every stored format: named arrays and a JSON header in one .npz file.

Reading runs no code from the file, and the archive's checksums reveal damage.
"""

import io
import json
import math
import os
import threading
import zipfile
from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO

import numpy as np

from moejax.storage.atomic import atomic_write, read_bytes

# NumPy parses an array's header with `ast`, which Python 3.11 cannot do in two threads at once.
_ONE_READER = threading.Lock()


class NewerFormatError(ValueError):
    """A sound file from a later release. It must be left as it is, not taken for damaged."""


def check_version(file: str, written: int, newest: int) -> None:
    if written > newest:
        raise NewerFormatError(
            f"{file} has format version {written}, and this moejax reads up to {newest}. "
            "Upgrade moejax."
        )


def write_arrays(
    path: str | os.PathLike[str],
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, Any],
) -> None:
    """Write the file whole or not at all."""
    text = json.dumps({"format": f"moejax {kind}", "version": version, **header})
    members = {"header": np.frombuffer(text.encode(), np.uint8), **arrays}
    with atomic_write(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)


def read_arrays(
    path: str | os.PathLike[str], kind: str, version: int, only: Iterable[str] | None = None
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return the header and the arrays (or `only` some) of a file of `version` or earlier.

    Raises:
        ValueError: The file was read, and is damaged or of another kind.
        OSError: The system could not read it. It may well be sound.
    """
    wanted = None if only is None else set(only)
    try:
        with open(path, "rb") as file:
            found, written, header, arrays = _unpack(file, wanted)
    except Exception:
        # zipfile reports a failed read as damage. Only bytes that were read whole can show damage.
        content = io.BytesIO(read_bytes(path))
        try:
            found, written, header, arrays = _unpack(content, wanted)
        except MemoryError:
            raise
        except Exception as error:  # a damaged archive can raise nearly anything
            raise ValueError(
                f"{os.fspath(path)} is damaged, or was not written by moejax "
                f"({type(error).__name__}: {error}). Restore it from a copy, or make it again."
            ) from None
    if found != f"moejax {kind}":
        raise ValueError(f"{os.fspath(path)} holds a {found}, not a moejax {kind}.")
    check_version(os.fspath(path), written, version)
    return header, arrays


def _unpack(
    file: BinaryIO, only: set[str] | None
) -> tuple[str, int, dict[str, Any], dict[str, np.ndarray]]:
    """The format, the version, the header and the arrays."""
    size = file.seek(0, os.SEEK_END)
    with zipfile.ZipFile(file) as archive:
        # Nothing here is compressed, so a larger claim is damage or a decompression bomb.
        if sum(member.file_size for member in archive.infolist()) > size:
            raise ValueError("its parts are larger than the file")
        header = json.loads(_member(archive, "header", size).tobytes())
        names = [name.removesuffix(".npy") for name in archive.namelist()]
        wanted = set(names if only is None else only) - {"header"}
        arrays = {name: _member(archive, name, size) for name in names if name in wanted}
    return header["format"], int(header["version"]), header, arrays


def _member(archive: zipfile.ZipFile, name: str, most_bytes: int) -> np.ndarray:
    with _ONE_READER, archive.open(f"{name}.npy") as member:
        try:
            array = np.lib.format.read_array(member, allow_pickle=False)
        except MemoryError:  # which is damage only if the array's header claims too much
            member.seek(0)
            np.lib.format.read_magic(member)
            shape, _, dtype = np.lib.format.read_array_header_1_0(member)
            if math.prod(shape) * dtype.itemsize > most_bytes:
                raise ValueError(f"{name} is shorter than its shape") from None
            raise
        if member.read(1):  # the checksum is tested only at the end
            raise ValueError(f"{name} is longer than its shape")
        return array
