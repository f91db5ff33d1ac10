import json

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest

import moejax as mj
from moejax.studies.running import clocks
from tests.studies.small import study, sweep


def objectives(x, data):
    return {"gain": x[0], "cost": x[0] ** 2 + x[1]}


GAIN = mj.Problem(
    objectives,
    [0, 0],
    [1, 1],
    constraints=lambda x, data: jnp.stack([data["least"] - x[0]]),
    maximize="gain",
    data={"least": 0.2},
    name="gain",
)
SHIFTED = mj.Problem(lambda x, shift: [x[0] + shift, 1 - x[0]], [0], [1], data=0.0)


def plain_igd(f, reference):
    return np.mean([np.linalg.norm(f - point, axis=1).min() for point in reference])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gain")
    (folder / "best.csv").write_text("cost,gain\n0.04,0.2\n1,1\n")
    problems = {
        "pooled": GAIN,
        "given": {"name": GAIN, "reference": folder / "best.csv"},
        "impossible": {"name": GAIN, "data": {"least": 2.0}},
    }
    options = {"indicators": ["igd", "hv_fixed"], "history": 2, "precision": "float64"}
    planned = study(problems=problems, algorithms=sweep(5, 20), **options)
    assert len(list(planned.dry_run().tasks(100))) == 1
    return planned.run(folder)


def test_without_a_front_the_reference_is_the_best_of_all_runs(results):
    runs = [run for label in results.algorithms for run in results.runs("pooled", label)]
    points = {tuple(f) for run in runs for f in run.f[run.violation <= 0]}
    best = {p for p in points if not any(q != p and q[0] >= p[0] and q[1] <= p[1] for q in points)}
    assert set(map(tuple, results.reference("pooled"))) == best
    assert results.reference_sources["pooled", 2] == "best of all runs"
    expected = [plain_igd(run.front.f, np.array(list(best))) for run in runs]
    assert results.frame.igd[:6].tolist() == pytest.approx(expected)


def test_a_reference_set_is_read_by_the_objectives_names_and_signs(results):
    reference = np.array([[0.2, 0.04], [1, 1]])
    assert results.reference("given").tolist() == reference.tolist()
    assert results.reference_sources["given", 2] == "reference set"
    f, signs = results.runs("given", results.algorithms[0])[0].front.f, np.array([[-1, 1]])
    expected = mj.indicators.normalized_hypervolume(
        f * signs, reference * signs, origin="reference"
    )
    assert results.frame.hv_fixed[6] == expected > 0


def test_a_run_without_a_feasible_point_is_counted(results):
    rows = results.frame[results.frame.problem == "impossible"]
    assert (len(rows), rows.feasible.sum(), rows.igd.count(), results.missing) == (6, 0, 0, 0)
    assert results.reference("impossible") is None


def test_the_history_scores_each_record(results):
    rows = results.history[:4]
    assert (rows.generation.tolist(), rows.evaluations.tolist()) == ([0, 2, 4, 5], [8, 24, 40, 48])
    algorithm = mj.algorithms.nsga2(8, crossover_index=5)
    with jax.enable_x64(True):
        shorter = mj.minimize(GAIN, algorithm, generations=2, seed=0)
    assert rows.igd[1] == pytest.approx(plain_igd(shorter.front.f, results.reference("pooled")))
    assert rows.igd[3] == results.frame.igd[0]


def test_precision_is_the_studys_own(results):
    assert results.runs("pooled", results.algorithms[0]).f.dtype == np.float64
    assert not jax.config.jax_enable_x64


def test_lookups_name_the_remedy(results):
    with pytest.raises(ValueError, match="Did you mean 'pooled'"):
        results.runs("poled", results.algorithms[0])
    with pytest.raises(ValueError, match="no finished run for seed 9"):
        results.runs("pooled", results.algorithms[0], seeds=[0, 9])


def test_new_runs_change_the_best_of_all_runs_and_so_the_scores(tmp_path):
    options = {"problems": [GAIN], "precision": "float64"}
    assert study(seeds=1, **options).run(tmp_path).frame.igd[0] == 0
    assert study(seeds=3, **options).run(tmp_path).frame.igd[0] > 0


def below_zero(seeds=3):
    problem = {"name": SHIFTED.with_data(-1.0), "label": "shifted"}
    return study(problems=[problem], indicators=["hv", "hv_platemo"], seeds=seeds)


def test_hv_has_one_scale_for_all_runs_below_zero(tmp_path):
    results = below_zero().run(tmp_path)
    reference = results.reference("shifted")
    low = reference.min(axis=0, keepdims=True)
    span = 1.1 * (reference.max(axis=0, keepdims=True) - low)
    runs = results.runs("shifted", results.algorithms[0])
    expected = [moocore.hypervolume((run.front.f - low) / span, ref=1) for run in runs]
    assert results.frame.hv.tolist() == pytest.approx(expected)
    assert results.frame.hv_platemo.tolist() != pytest.approx(expected)


def test_a_folder_from_before_keeps_platemos_hv(tmp_path):
    theirs = below_zero().run(tmp_path).frame.hv_platemo.tolist()
    manifest = json.loads((tmp_path / "study.json").read_text())
    del manifest["hv"]
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    assert mj.load_study(tmp_path).frame.hv.tolist() == theirs
    with pytest.warns(RuntimeWarning, match="This folder keeps hv"):
        frame = below_zero(seeds=5).run(tmp_path).frame
    assert frame.hv.tolist() == frame.hv_platemo.tolist()


def test_a_failing_cell_stops_no_other_and_is_tried_again(tmp_path):
    broken = {1.0}

    def simulate(x, data):
        if float(data) in broken:
            raise OSError("The licence server is down")
        return [x[0], 1 - x[0] + x[1]]

    def planned(version):
        box = mj.BlackBox(simulate, [0, 0], [1, 1], n_obj=2, data=0.0, name="box", version=version)
        problems = {label: box.with_data(float(index)) for index, label in enumerate("abc")}
        problems["poor"] = {"name": box, "evaluations": 3}
        return study(problems=problems, generations=1, seeds=2)

    with pytest.warns(RuntimeWarning, match="nsga2 on b .* failed|on poor .* cannot run"):
        planned(1).run(tmp_path)
    results = mj.load_study(tmp_path)
    assert (results.frame.problem.tolist(), results.missing) == (list("aacc"), 4)
    assert [cell[0] for cell in results.failed] == ["b", "poor"]
    assert "licence server" in results.failed[0][3]
    broken.clear()
    assert (planned(1).dry_run(tmp_path).runs, planned(2).dry_run(tmp_path).runs) == (2, 6)
    with pytest.warns(RuntimeWarning, match="cannot run"):
        assert [cell[0] for cell in planned(1).run(tmp_path).failed] == ["poor"]


def test_the_clocks_leave_compilation_out(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(clocks.time, "monotonic", lambda: now[0])
    watch = clocks.Stopwatch()
    with clocks.show_progress("s", 8, True) as advance:
        # Two runs on two devices: a first population and three steps of 10 s.
        for now[0], work in [(100, 0.5), (110, 0.5), (130, 1.0), (130, 0)]:
            watch.note()
            advance(work)
    assert (watch.take_compile_seconds(), watch.take_compile_seconds()) == (100, 0)
    assert capsys.readouterr().err.splitlines()[-1] == "s: 25% in 0:02:10, about 0:01:30 left"
