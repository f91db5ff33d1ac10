"""Each program in examples/ runs, and gets what it sets out to show."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


def scan_loop(names):
    assert names["igd"][-1] < 0.1 < names["igd"][0]
    assert names["state"].evaluations == 251 * 40


def sweep(names):
    means = np.mean(names["igd"], axis=1)
    assert means[-1] < means[0]


def instances(names):
    sites = [run.front.by_weights([1, 1]).x for run in names["result"]]
    np.testing.assert_allclose(sites, names["maps"].mean(axis=1), atol=0.75)


def ask_tell(names):
    front = names["front"]
    np.testing.assert_allclose(front.f, names["measure"](front.variables), rtol=1e-5)
    assert set(front.variables["catalyst"]) == {"iron", "nickel"}
    assert names["state"].evaluations == 120


def refinement(names):
    assert names["igd"] < 0.1
    assert np.linalg.norm(names["refined"].f, axis=1).max() < 1.01
    assert names["refined"].evaluations == 1100 + 100 * 201


def islands(names):
    assert names["igd"]["in a ring"] < names["igd"]["alone"] / 2


def changing_problem(names):
    members, towns = names["members"], names["towns"][:, None]
    np.testing.assert_allclose(members.f[..., 0], ((members.x - towns) ** 2).sum(-1), atol=1e-5)
    assert names["detours"].max() < 0.05


def own_crossover(names):
    assert len(set(names["igd"])) == 6
    assert (names["igd"] < 0.05).all()


def own_algorithm(names):
    assert names["igd"] < 0.02
    assert len(Path(names["__file__"]).read_text("utf-8").splitlines()) < 40


def comparison(names):
    frame = names["results"].frame
    igd = frame.groupby("algorithm").igd.median()
    assert frame.groupby(["problem", "algorithm"]).igd.count().tolist() == [2] * 8
    assert igd.idxmax() == "Random search"
    for file in ("small/igd.tex", "small/report/report.html"):
        assert [label for label in igd.index if label not in Path(file).read_text("utf-8")] == []


@pytest.mark.usefixtures("own_names")
@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(path, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    arguments = {"comparison": ["small", "2", "1000"]}.get(path.stem, [])
    monkeypatch.setattr("sys.argv", [str(path), *arguments])
    globals()[path.stem](runpy.run_path(str(path), run_name="__main__"))
    assert capsys.readouterr().out
