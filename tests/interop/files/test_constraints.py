"""No constraint, id or rank in another program's file is scored or ignored without a word."""

import sqlite3
from pathlib import Path

import pytest

import moejax as mj
from moejax.interop.files.fronts import read_front
from moejax.runs.start_table import read_start

DATA = Path(__file__).parent / "data"
BEST = [[1, 3], [2, 2]]
NSGA2 = (
    "# This file contains the data of all generations\n# of objectives = 2, # of constraints = 1, "
    "# of real_var = 1, # of bits of bin_var = 0, constr_violation, rank, crowding_distance\n"
)
MEMBERS = "1\t3\t0.5\t0.1\t0\t1\t1e14\n2\t2\t0\t0.5\t0\t1\t2\n0\t0\t-2\t0.3\t-2\t2\t1e14\n"
DAKOTA = "1  NO_ID  0.1  1  3  -1 \n2  NO_ID  0.5  2  2  0 \n3  NO_ID  0.3  0  0  2 \n"
AX = (
    "trial_index,arm_name,trial_status,generation_node,cost,error,is_feasible,width\n"
    "0,0_0,COMPLETED,Sobol,1,3,True,0.1\n1,1_0,COMPLETED,MBM,2,2,True,0.5\n"
    "2,2_0,COMPLETED,MBM,0,0,False,0.3\n3,3_0,ABANDONED,MBM,0,0,True,0.3\n4,4_0,FAILED,MBM,,,,0.3\n"
)


def feasible_points(path, *columns, **options):
    front = read_front(path, columns, **options)
    return front.f[front.feasible()].tolist()


@pytest.mark.parametrize(
    "text",
    [
        "x_1,f_1,f_2,g_1\n0.1,1,3,-1\n0.5,2,2,0\n0.3,0,0,2\n",
        "cost,mass,Is Feasible,Pareto rank\n1,3,True,1\n2,2,True,1\n0,0,False,2\n",
        "design_id,cost,mass,constraint_violation\n7,1,3,0\n9,2,2,0\n4,0,0,0.5\n",
        f"%eval_id interface x1 obj_fn_1 obj_fn_2 nln_ineq_con_1 \n{DAKOTA}",
        NSGA2 + MEMBERS,
        NSGA2.replace(" ", "\xa0") + MEMBERS,
    ],
)
def test_infeasible_rows_are_known(write, text):
    assert feasible_points(write(text)) == BEST


def test_a_table_of_ax_needs_its_objectives_named(write):
    assert feasible_points(write(AX), "cost", "error") == BEST
    assert feasible_points(write(AX.replace("trial_s", "Trial S")), "cost", "error") == BEST
    with pytest.raises(ValueError, match=r"table of Ax.* among cost, error, width"):
        read_front(write(AX))


def test_dakotas_own_names_hide_no_constraint(write):
    path = write(f"%eval_id interface width cost mass stress\n{DAKOTA}")
    with pytest.raises(ValueError, match="table of Dakota"):
        read_front(path)
    with pytest.warns(RuntimeWarning, match="'stress' may be a constraint"):
        read_front(path, ["cost", "mass"])


def test_dakotas_final_population_needs_the_problem(write):
    path = write("0.1\t1\t3\t-1\n0.5\t2\t2\t0\n0.3\t0\t0\t2\n", "finaldata1.dat")
    problem = mj.Problem(None, [0], [1], n_obj=2, n_constraints=1)
    assert feasible_points(path, problem=problem) == BEST
    with pytest.raises(ValueError, match="Name the problem"):
        read_front(path)


def test_the_generations_of_the_first_nsga2_are_moments_of_one_run(write):
    kind, runs = read_front(write(f"{NSGA2}# gen = 1\n{MEMBERS}# gen = 2\n{MEMBERS}")).runs()
    assert (kind, {gen: len(rows) for gen, rows in runs.items()}) == ("gen", {1: 3, 2: 3})
    start = read_start(mj.Problem(None, [0], [1], n_obj=2), write(NSGA2 + MEMBERS))
    assert (start[0] if isinstance(start, tuple) else start).ravel().tolist() == [0.1, 0.5, 0.3]
    with pytest.raises(ValueError, match="7 columns, but its header declares 8"):
        read_front(write(NSGA2.replace("real_var = 1", "real_var = 2") + MEMBERS))


@pytest.mark.parametrize(
    ("release", "expected"), [("3.39", [[0.5, 1.25]]), ("3.45", [[1, 1], [2, 2], [3, 3]])]
)
def test_the_cases_of_openmdao(release, expected):
    """Two tables of real recordings. Stiffness has the scaler −1, and lies between 0.5 and 3.

    That bound is on a scaled entry of another output. The two releases store it differently.
    """
    front = read_front(DATA / f"openmdao-{release}.sql")
    assert (front.names, front.maximize) == (["values_mass", "values_stiffness"], [False, True])
    assert (len(front.f), front.f[front.feasible()].tolist()) == (5, expected)


def test_another_database_is_refused(tmp_path):
    database = sqlite3.connect(tmp_path / "run.hst")
    database.execute("CREATE TABLE unnamed (key TEXT, value BLOB)")
    database.close()
    with pytest.raises(ValueError, match=r"From pyOptSparse.* nsga2_best_pop.out"):
        read_front(tmp_path / "run.hst")


@pytest.mark.parametrize(
    "name", ["stressCon", "c1", "h_2", "Constraint A", "nln_eq_con_1", "valid"]
)
def test_a_doubtful_constraint_is_named(write, name):
    with pytest.warns(RuntimeWarning, match=f"'{name}' may be a constraint"):
        read_front(write(f"f1,f2,{name}\n1,3,0.5\n"))


@pytest.mark.parametrize("name", ["stress_con", "iteration", "nd_rank", "front", "case id 2"])
def test_a_doubtful_objective_is_named_unless_it_was_asked_for(write, name):
    path = write(f"cost,{name}\n1,3\n")
    with pytest.warns(RuntimeWarning, match=f"'{name}' was taken for an objective"):
        read_front(path)
    assert feasible_points(path, "cost", name) == [[1, 3]]


def test_ordinary_names_raise_no_doubt(write):
    names = ["consumption", "CO2", "grid loss", "front area", "conversion", "drag"]
    assert read_front(write(f"{','.join(names)}\n1,2,3,4,5,6\n")).names == names


def test_a_last_row_of_sums_is_no_point(write):
    with pytest.raises(ValueError, match="line 4: the row 'Total' sums up"):
        read_front(write("name,cost,mass\na,1,3\nb,2,2\nTotal,3,5\n"))
