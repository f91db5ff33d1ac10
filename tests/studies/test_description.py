import re
from pathlib import Path

import jax
import pytest

import moejax as mj
from moejax.studies.specification import limits
from tests.studies.small import study

ROOT = Path(__file__).parents[2]
BASE = 'problems = ["zdt1"]\nalgorithms = ["nsga2"]\n'
PROBLEM = 'algorithms = ["nsga2"]\n[[problems]]\nname = "dtlz2"\n'
ALGORITHM = 'problems = ["zdt1"]\n[[algorithms]]\nname = "nsga2"\n'


def rows(planned):
    return [re.split(" {2,}", line) for line in str(planned.dry_run()).splitlines()[1:-2]]


def from_text(folder, text, encoding="utf-8"):
    (folder / "s.toml").write_text(text, encoding)
    return mj.Study.from_file(folder / "s.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "generatons = 5", "Unknown key 'generatons'. Did you mean 'generations'"),
        (BASE + "seed = 5", "Unknown key 'seed'. Did you mean 'seeds'"),
        (BASE + 'indicators = ["igdd"]', "indicators: .*'igdd'. Did you mean 'igd'"),
        (BASE + "indicators = 5", "indicators"),
        (BASE + 'precision = "double"', "Unknown precision 'double'"),
        (BASE + 'generations = "many"', "(?<=toml: )generations must be a number"),
        (BASE + "generations = {3 = 10}", "generations has no value for 2 objectives"),
        (BASE + "pop_size = {two = 10}", "pop_size has the key 'two'"),
        (BASE + "evaluations = 50", "does not cover the first population"),
        (BASE + "seeds = [1, 2, 1]", "seeds lists 1 more than once"),
        (BASE + "seeds = []", "seeds is empty"),
        (BASE + "seeds = [-1]", "Each seed must be between"),
        (BASE + 'seeds = "1-30"', "seeds must be a count or a list"),
        (BASE + "version = 2", "Upgrade moejax"),
        (BASE + "name = “x”", "line 3.*straight quotes"),
        (BASE + "name = x", "line 3.*Put text in quotes"),
        (BASE + "seeds = " + "[" * 5000, "nested too deeply|not valid TOML"),
        ('problems = ["zdt1"]', "'algorithms' is missing"),
        ('problems = ["zdtt1"]\nalgorithms = ["nsga2"]', "entry 1 .*Did you mean 'zdt1'"),
        ('problems = ["zdt1"]\nalgorithms = ["nsga2", "speaa2"]', "entry 2 .*mean 'spea2'"),
        ('problems = ["absent.py"]\nalgorithms = ["nsga2"]', "There is no file .*absent.py"),
        ('problems = [3]\nalgorithms = ["nsga2"]', "problems, entry 1: problem must be"),
        ('problems = ["zdt1"]\n[algorithms]\nname = "nsga2"', "two pairs of brackets"),
        ('problems = ["zdt1"]\n[[algorithms]]\nnmae = "nsga2"', "'nmae'. Did you mean 'name'"),
        ('indicators = ["delta"]\n' + PROBLEM, "delta needs two objectives"),
        (PROBLEM + "n_objs = 3", r"entry 1 \(dtlz2\): Unknown key 'n_objs'. Did you mean 'n_obj'"),
        (PROBLEM + "n_var = {3 = 12}", "n_var is a table.*Give n_obj"),
        (PROBLEM + "reference = [[1, 2]]", r"reference: Its shape is \(1, 2\)"),
        (PROBLEM + "algorithms.nsag2.pop_size = 4", "'nsag2'.*Did you mean 'nsga2'"),
        (PROBLEM + "algorithms.nsga2.popsize = 4", "'popsize'. Did you mean 'pop_size'"),
        (ALGORITHM + "crossover_indx = 5", "'crossover_indx'. Did you mean 'crossover_index'"),
        (ALGORITHM + "crossover_rate = 5", "nsga2 on zdt1.*must be at least 0 and at most 1"),
        (ALGORITHM + "crossover_index = [5, 9]", "grid"),
        (ALGORITHM + "seeds = 5", "'seeds' belongs to the whole study"),
        (ALGORITHM + "grid = {mutation_idx = [1]}", "grid: .*Did you mean 'mutation_index'"),
        (ALGORITHM + "grid = {pop_size = [8, 8]}", "list each value of a grid once"),
        (ALGORITHM + "pop_size = 4\ngrid = {pop_size = [8]}", "also set outside the grid"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_names_its_place_and_its_remedy(tmp_path, text, message):
    with pytest.raises(
        (FileNotFoundError, TypeError, ValueError), match=rf"s\.toml: .*({message})"
    ):
        from_text(tmp_path, text)


@pytest.mark.parametrize(
    ("changes", "what"),
    [
        ({"seeds": 10**12}, "runs"),
        ({"seeds": range(10**12)}, "runs"),
        ({"seeds": iter(range(10**12))}, "runs"),
        (
            {
                "seeds": 1001,
                "algorithms": [{"name": "nsga2", "grid": {"pop_size": range(2, 1002)}}],
            },
            "runs",
        ),
        (
            {
                "algorithms": [
                    {
                        "name": "nsga2",
                        "grid": dict.fromkeys(
                            ["pop_size", "mutation_index", "crossover_index"], range(2, 2000)
                        ),
                    }
                ]
            },
            "cells",
        ),
        ({"problems": [{"name": "dtlz2", "n_obj": 10**6}]}, "objectives"),
        ({"problems": [{"name": "zdt1", "n_var": 10**10}]}, "variables"),
        ({"pop_size": 2 * 10**6}, "members"),
        ({"reference_points": 10**10}, "reference points"),
        ({"history": 1, "generations": 10**8}, "bytes in one run's result"),
    ],
)
def test_a_study_past_a_limit_is_refused(changes, what):
    with pytest.raises(ValueError, match=f"{what} are past a study's limit"):
        study(**changes)


def test_the_manual_states_the_limits():
    manual = (ROOT / "docs/studies.md").read_text()
    assert all(f"| {most:,} |" in manual for most in limits.MOST.values())


def test_sizes_budgets_and_settings_go_from_the_general_to_the_particular(tmp_path):
    text = """
        seeds = 2
        generations = 10
        pop_size = {3 = 12, default = 20}
        algorithms = ["nsga2", {name = "nsga2", label = "small", pop_size = 4}]
        [[problems]]
        name = "DTLZ2"
        n_obj = [3, 5]
        n_var = {3 = 7, 5 = 9}
        [[problems]]
        name = "zdt1"
        evaluations = 1000
        pop_size = 30
        algorithms.small.pop_size = 6
    """
    assert rows(from_text(tmp_path, text)) == [
        ["dtlz2", "3", "7", "nsga2", "12", "132", "2"],
        ["dtlz2", "3", "7", "small", "4", "44", "2"],
        ["dtlz2", "5", "9", "nsga2", "20", "220", "2"],
        ["dtlz2", "5", "9", "small", "4", "44", "2"],
        ["zdt1", "2", "30", "nsga2", "30", "1000", "2"],
        ["zdt1", "2", "30", "small", "6", "1000", "2"],
    ]


def test_entries_of_one_name_get_labels_that_tell_them_apart():
    nsga2 = mj.algorithms.nsga2
    algorithms = ["nsga2", nsga2(pop_size=50), nsga2(), {"name": "nsga2", "mutation_index": 5}]
    algorithms += [{"name": "nsga2", "grid": {"pop_size": [8], "mutation_rate": ["none", 0.5]}}]
    assert [row[3] for row in rows(mj.Study("zdt1", algorithms))] == [
        "nsga2",
        "nsga2 (pop_size=50)",
        "nsga2 #2",
        "nsga2 (mutation_index=5)",
        "nsga2 (pop_size=8, mutation_rate=none)",
        "nsga2 (pop_size=8, mutation_rate=0.5)",
    ]
    problems = ["zdt1", {"name": "zdt1", "n_var": 5}, mj.problems.get("zdt1")]
    assert [row[0] for row in rows(study(problems=problems))] == [
        "zdt1",
        "zdt1 (n_var=5)",
        "zdt1 #2",
    ]
    with pytest.raises(ValueError, match="have the label 'a'"):
        study(problems=[{"name": "zdt1", "label": "a"}, {"name": "zdt2", "label": "a"}])


def test_a_finished_algorithm_is_not_silently_left_at_another_size():
    with pytest.raises(ValueError, match="pop_size=8, and this algorithm was built with 100"):
        study(algorithms=[mj.algorithms.nsga2()])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_come_from_any_editor(tmp_path, encoding):
    text = (ALGORITHM + 'label = "Büro"\n').replace("\n", "\r\n")
    assert rows(from_text(tmp_path, text, encoding))[0][3] == "Büro"


def test_a_function_that_is_not_traced_needs_a_name_and_a_version():
    for known in [{}, {"name": "box"}, {"version": 1}]:
        with pytest.raises(ValueError, match="name= and version="):
            study(problems=[mj.BlackBox(lambda x: x, [0, 0], [1, 1], n_obj=2, **known)])
    with pytest.raises(ValueError, match="evaluated elsewhere"):
        study(problems=[mj.Problem(None, [0, 0], [1, 1], n_obj=2, name="far", version=1)])


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.toml")), ids=lambda path: path.name)
def test_the_examples_can_run(path):
    work = mj.Study.from_file(path).dry_run()
    assert work.runs > 0
    assert "cannot run" not in str(work)


def test_processes_get_every_run_once_and_a_sweep_is_one_task():
    grid = {"crossover_index": [5, 10, 20], "pop_size": [8, 12]}
    work = study(algorithms=[{"name": "nsga2", "grid": grid}], seeds=101).dry_run()

    def tasks(processes, vmap_devices=0):
        return list(work.tasks(work.task_size(processes, vmap_devices)))

    assert [task.size for task in tasks(1)] == [303, 303]
    assert [task.size for task in tasks(4, vmap_devices=1)] == [152] * 4
    for processes in (2, 7, 1000):
        assert len(tasks(processes)) >= min(processes, 606)
        parts = (part for task in tasks(processes) for part in task.seeds.items())
        runs = sorted((cell, seed) for cell, seeds in parts for seed in seeds.tolist())
        assert runs == [(cell, seed) for cell in range(6) for seed in range(101)]


def test_a_problem_file_may_ask_for_float64(tmp_path):
    source = "import jax, moejax\njax.config.update('jax_enable_x64', True)\n"
    (tmp_path / "wide.py").write_text(source + "problem = moejax.problems.get('zdt1')")
    try:
        assert study(problems=[tmp_path / "wide.py"]).precision == "float64"
    finally:
        jax.config.update("jax_enable_x64", False)
