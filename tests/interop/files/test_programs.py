"""Other programs' files. Each holds the variables X and the objectives F."""

import io
import lzma

import moocore
import numpy as np
import pytest
from scipy.io import savemat

import moejax as mj
from moejax.interop.files.fronts import read_front
from moejax.runs.start_table import read_start

X, F = [[0.125, 0.75], [0.5, 0.25]], [[1, 3], [2.5, 2]]
PLAIN = mj.Problem(None, [0, 0], [1, 1], n_obj=2)
NAMED = mj.Problem(
    None, variables={"b": mj.Real(0, 1), "a": mj.Real(0, 1)}, objective_names=["mass", "cost"]
)
VERSION_5 = "# Version=5\n# NumberOfVariables=2\n# NumberOfObjectives=2\n"
ROWS = "0.125 0.75 1.0 3.0\n0.5 0.25 2.5 2.0\n"
CELLS = ROWS.replace(" ", ",")
TIMES = "2025-01-06 09:00:00.100000,0 days 00:00:00.001582"


def start_points(problem, path):
    start = read_start(problem, path)
    return (start[0] if isinstance(start, tuple) else start).tolist()


@pytest.mark.parametrize(
    ("problem", "text"),
    [
        (PLAIN, f"# Problem = UF1\n# Variables = 2\n# Objectives = 2\n//seed=1\n{ROWS}#\n"),
        (PLAIN, f"{VERSION_5}# NumberOfConstraints=0\n{ROWS}#\n"),
        (PLAIN, f"Var1, Var2, Obj1, Obj2\n{CELLS}"),
        (PLAIN, CELLS.replace("\n", ",0\n")),
        (PLAIN, "x0,x1,f0,f1\n" + CELLS),
        (PLAIN, "x1,x2,f1,f2\nmm,mm,kg,furlongs\n" + CELLS),
        (PLAIN, "x1,x2,f1,f2\n1,,kg,-\n" + CELLS),
        (PLAIN, "Design,,Results,\nx1,x2,f1,f2\n" + CELLS),
        (NAMED, "b,a,mass,cost\nturns,teeth,stone,groats\n" + CELLS),
        (NAMED, "B (mm),A (mm),Mass [kg],Cost\n" + CELLS),
        (
            NAMED,
            ",number,values_cost,values_mass,datetime_start,duration,params_a,params_b,state\n"
            f"0,0,3.0,1.0,{TIMES},0.75,0.125,COMPLETE\n1,1,2.0,2.5,{TIMES},0.25,0.5,COMPLETE\n",
        ),
    ],
)
def test_variables_and_objectives_are_told_apart(write, problem, text):
    path = write(text)
    assert read_front(path, expected=problem.objective_names, problem=problem).f.tolist() == F
    assert start_points(problem, path) == X


@pytest.mark.parametrize("name", ["Unnamed: 0", "No.", "#", "Trial", "solution_id"])
def test_row_numbers_are_neither_objectives_nor_variables(write, name):
    assert read_front(write(f"{name},cost,mass\n1,1,3\n2,2.5,2\n")).f.tolist() == F
    assert start_points(PLAIN, write(f"{name},u,v\n1,0.125,0.75\n2,0.5,0.25\n")) == X


def test_a_gas_and_a_count_are_objectives(write):
    assert read_front(write("CO,NO\n3,1\n2,2.5\n")).names == ["CO", "NO"]
    counted = write("1 9 1\n2 7 2\n3 5 4\n4 1 8\n")
    assert read_front(counted).columns == [0, 1, 2]
    assert read_front(counted, problem=PLAIN).columns == [1, 2]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("system_attrs_constraints", ['"(-0.1, 0.0)"', '"(0.2, -1.0)"', ""]),
        ("system_attrs_constraints", ['"(-0.1,)"', "[np.float64(0.2)]", ""]),
        ("system_attrs_constraints:stress", ["-0.1", "0.2", ""]),
    ],
)
def test_optunas_constraints_and_unfinished_trials(write, name, cells):
    rows = ["0,1,3,0.125,0.75,{},COMPLETE", "1,2.5,2,0.5,0.25,{},COMPLETE", "2,0,0,0.5,,{},PRUNED"]
    header = f"number,values_0,values_1,params_x0,params_x1,{name},state"
    path = write("\n".join([header, *map(str.format, rows, cells)]))
    front = read_front(path)
    np.testing.assert_equal(front.f, [*F, [np.nan, np.nan]])
    assert front.feasible().tolist() == [True, False, False]
    assert start_points(PLAIN, path) == X
    with pytest.raises(ValueError, match="has no column 'b'"):
        read_start(NAMED, write(path.read_text().replace("params_x", "params_y")))


def test_moea_frameworks_directions_constraints_and_entries(write):
    header = (
        f"{VERSION_5}# NumberOfConstraints=2\n# Objective.1.Definition=Minimize\n"
        '# Objective.2.Definition=Maximize\n# Constraint.1.Definition=GreaterThan("load",5.0)\n'
    )
    body = "1,0,2 011 1 3 6 0\n1,2,0 001 2 2 5 0\n#\n//\n#\n0,1,2 111 3 1 9 -1\n#\n"
    front = read_front(write(header + body))
    assert (front.maximize, front.feasible().tolist()) == ([False, True], [True, False, False])
    assert [rows.tolist() for rows in front.runs()[1].values()] == [[0, 1], [], [2]]
    name, moments = read_front(write(f"{VERSION_5}//NFE=100\n{ROWS}#\n//NFE=200\n{ROWS}#\n")).runs()
    assert (name, list(moments)) == ("NFE", [100, 200])
    with pytest.raises(ValueError, match="line 6: 3 values, but the header declares 4"):
        read_front(write(f"{VERSION_5}{ROWS}0.1 0.2 3"))


@pytest.mark.parametrize("name", ["input1.dat", "wrots_l10w100_dat.xz"])
def test_moocores_own_data_sets(name):
    path = moocore.get_dataset_path(name)
    expected, front = moocore.read_datasets(path), read_front(path)
    assert front.f.tolist() == expected[:, :-1].tolist()
    sets = [label for label, rows in front.runs()[1].items() for _ in rows]
    assert sets == expected[:, -1].tolist()


def test_the_runs_of_several_algorithms_are_not_pooled():
    front = read_front(moocore.get_dataset_path("tpls50x20_1_MWT.csv"))
    name, runs = front.runs()
    assert (front.names, name) == (["Makespan", "WeightedTardiness"], "algorithm/run")
    assert len(runs) == 7 * 15


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("1 3\n2 2\n#\n3 1\n#\n", [2, 1]),
        ("# f1 f2\n1 3\n2 2\n\n3 1\n", [2, 1]),
        ("f1,f2\n1,3\n2,2\nf1,f2\n3,1\n", [2, 1]),
        ("f1,f2,set\n1,3,1\n2,2,1\n3,1,2\n", [2, 1]),
        ("seed,algorithm,f1,f2,violation,feasible\n0,a,1,3,0,1\n0,b,2,2,0,1\n0,b,3,1,0,1\n", [3]),
        ("1 3\n\n2 2\n\n3 1\n", [3]),
        ("f1,f2\n1,3\n2,2\n\n3,1\n", [3]),
        ('f1,f2,note\n1,3,"two\nlines"\n2,2,a\n3,1,b\n', [3]),
    ],
)
def test_what_parts_runs(write, text, sizes):
    front = read_front(write(text))
    assert list(map(len, front.runs()[1].values())) == sizes
    assert list(map(len, front.runs("none")[1].values())) == [3]


def test_files_that_do_not_show_their_columns_are_refused(write):
    with pytest.raises(ValueError, match="Give the FUN file"):
        read_front(write("0.1,0.2\n", "VAR0.csv"))
    with pytest.raises(ValueError, match=r"Give VAR\.3\.tsv"):
        read_start(PLAIN, write("0.1 0.2 \n", "FUN.3.tsv"))
    with pytest.raises(ValueError, match="as PlatEMO's export"):
        read_front(write(CELLS.replace("\n", ",0\n")))
    with pytest.raises(ValueError, match="0 columns that may be variables"):
        read_start(NAMED, write("mass,cost\n0.5,0.5\n"))


def test_an_archive_is_held_to_the_limit_of_its_content(tmp_path, monkeypatch):
    monkeypatch.setattr("moejax.interop.files.tables.SIZE_LIMIT", 1000)
    (tmp_path / "big.xz").write_bytes(lzma.compress(b"1 2\n" * 1000))
    with pytest.raises(ValueError, match="larger than the limit"):
        read_front(tmp_path / "big.xz")


def result_of(population):
    """PlatEMO's cell array, with a row for each population that it saved."""
    cells = np.empty((2, 2), object)
    cells[:, 0], cells[0, 1], cells[1, 1] = [100.0, 200.0], np.zeros((1, 1)), population
    return {"result": cells, "metric": {"runtime": 1.0}}


STRUCTURES = np.array(
    [[(x, f, 0.0) for x, f in zip(X, F, strict=True)]], [(n, object) for n in ("dec", "obj", "con")]
)


@pytest.mark.parametrize(
    "variables",
    [
        result_of(STRUCTURES),
        result_of({"decs": X, "objs": F}),
        {"PopDec": X, "PopObj": F},
        {"Data": np.hstack([X, F, [[0], [0]]])},
    ],
)
def test_matlab_files(tmp_path, variables):
    savemat(tmp_path / "run.mat", variables)
    assert read_front(tmp_path / "run.mat", problem=PLAIN).f.tolist() == F
    assert start_points(PLAIN, tmp_path / "run.mat") == X


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_platemos_own_objects(tmp_path, version):
    matio = pytest.importorskip("matio")
    from matio.utils import MatlabOpaque, MatlabOpaqueArray

    solutions = np.empty((1, 2), object)
    for index, (x, f) in enumerate(zip(X, F, strict=True)):
        values = {"dec": [x], "obj": [f], "con": [[index]], "add": np.zeros((0, 0))}
        values = {name: np.array(value, float) for name, value in values.items()}
        solutions[0, index] = MatlabOpaque(values, "SOLUTION")
    result = result_of(MatlabOpaqueArray(solutions, "SOLUTION"))["result"]
    matio.save_to_mat(tmp_path / "run.mat", {"result": result}, version=version)
    front = read_front(tmp_path / "run.mat")
    assert (front.f.tolist(), front.feasible().tolist()) == (F, [True, False])


def test_a_matlab_file_without_a_population_or_an_end(tmp_path):
    savemat(file := io.BytesIO(), {"a": 1.0, "b": "text"})
    for data, message in [(file.getvalue(), "holds a, b, and no"), (file.getvalue()[:150], "dama")]:
        (tmp_path / "run.mat").write_bytes(data)
        with pytest.raises(ValueError, match=message):
            read_front(tmp_path / "run.mat")
