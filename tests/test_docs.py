"""The manual's code gives what it shows, its links lead somewhere, and it names what is public."""

import doctest
import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import moejax as mj
from scripts.manual.blocks import BLOCK, PAGES, ROOT, run

MODULES = [
    module.name
    for module in pkgutil.walk_packages(mj.__path__, "moejax.")
    if ">>>" in Path(module.module_finder.find_spec(module.name).origin).read_text("utf-8")
]
LONGEST = "cluster.md", "hard-constraints.md", "paper-table.md", "policy.md", "two-losses.md"


def agrees(shown, printed):
    """Words and whole numbers are the same, and decimals within a factor of 3.

    Another processor rounds differently, and so makes another run. A deviation, which tables put
    in brackets, is then too uncertain to compare.
    """
    decimal = r"-?\d+\.\d*(?:e[-+]\d+)?"
    texts = [re.sub(rf"\({decimal}\)|--+", "", text) for text in (shown, printed)]
    if len({tuple(re.sub(decimal, "#", text).split()) for text in texts}) > 1:
        return False
    then, now = (np.array(re.findall(decimal, text), float) for text in texts)
    close = np.abs(then - now) <= 2 * np.minimum(np.abs(then), np.abs(now))
    return bool((close & (then * now >= 0)).all())


@pytest.mark.parametrize("wrong", ["30 runs: 0.5", "3 seeds: 0.5", "3 runs: 5.0", "3 runs: -0.5"])
def test_a_wrong_shown_output_is_caught(wrong):
    assert agrees("3 runs: 0.5 (1.0e-3)", "3  runs: 0.61 (2.0e-5)")
    assert not agrees(wrong, "3 runs: 0.5")


@pytest.mark.slow
@pytest.mark.usefixtures("own_names")
@pytest.mark.filterwarnings("ignore:An evaluation of 'simulate' failed .* the mesh is distorted")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_code_of_a_page_gives_what_it_shows(page, tmp_path, monkeypatch, request):
    if page.name in LONGEST and not request.config.option.full:
        pytest.skip("Needs --full.")
    monkeypatch.chdir(tmp_path)
    for block, printed, figure in run(page):
        assert block["output"] is None or agrees(block["output"], printed), printed
        assert block["picture"] is None or any(axes.has_data() for axes in figure.axes)


@pytest.mark.slow
@pytest.mark.usefixtures("own_names")
@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_a_module_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.failed == 0 < outcome.attempted


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_manual_names_everything_public():
    api, algorithms = ((ROOT / f"docs/{n}.md").read_text("utf-8") for n in ("api", "algorithms"))
    recipes = {name.replace("-", "_") for name in mj.algorithms.names(gradients=True)}
    for package in (mj, mj.algorithms, mj.problems, mj.indicators, mj.reports):
        assert [name for name in set(package.__all__) - recipes if f"`{name}`" not in api] == []
    parts = (ROOT / "docs/operators.md").read_text("utf-8").replace("mj.operators.", "")
    assert [name for name in mj.operators.__all__ if f"`{name}" not in parts] == []
    assert [
        name for name in mj.algorithms.names(gradients=True) if f"`{name}`" not in algorithms
    ] == []
