"""The CPU time of a generation on one core, alone or beside another checkout of moejax.

Each checkout has a process of its own. They take turns, so that both meet the machine's drift.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

MANY = {"n_obj": 8, "n_var": 17}
# The algorithm, the problem with its sizes, the members, the generations and the seeds.
WORK = {
    "`nsga2`, ZDT1": ("nsga2", "zdt1", {}, 100, 250, 30),
    "`nsga2`, ZDT1, one run": ("nsga2", "zdt1", {}, 100, 250, 1),
    "`nsga2`, CF4": ("nsga2", "cf4", {}, 100, 250, 30),
    "`moead`, ZDT1": ("moead", "zdt1", {}, 200, 500, 10),
    "`ec-moead`, ZDT1": ("ec-moead", "zdt1", {}, 200, 500, 10),
    "`ec-moead`, CF4": ("ec-moead", "cf4", {}, 200, 500, 10),
    "`pas-esc`, DTLZ2, 8 objectives": ("pas-esc", "dtlz2", MANY, 156, 500, 3),
    "`auto`, DTLZ2, 3 objectives": ("auto", "dtlz2", {"n_obj": 3}, 100, 99, 10),
    "`nsga2-tree`, ZDT1": ("nsga2-tree", "zdt1", {}, 100, 250, 10),
    "`spea2`, ZDT1": ("spea2", "zdt1", {}, 100, 250, 10),
    "`nsga3`, DTLZ2, 8 objectives": ("nsga3", "dtlz2", MANY, 156, 500, 10),
    "`rvea`, DTLZ2, 8 objectives": ("rvea", "dtlz2", MANY, 156, 500, 10),
}
ROUNDS = 7


def serve(name: str, problem: str, sizes: dict, members: int, generations: int, seeds: int) -> None:
    """Print the seconds of compiling, and then those of a generation for each line of input."""
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    import moejax as mj

    given = mj.problems.get(problem, **sizes), mj.algorithms.get(name, pop_size=members)

    def seconds(generations: int) -> float:
        started = time.process_time()
        mj.minimize(*given, generations=generations, seed=range(seeds), progress=False)
        return time.process_time() - started

    print(seconds(1), flush=True)
    for _ in sys.stdin:
        times = [seconds(generations) for _ in range(1 if seeds > 1 else 9)]
        print(statistics.median(times) / generations / seeds, flush=True)


def measure(work: tuple, checkouts: list[Path]) -> tuple[list[float], list[list[float]]]:
    """The seconds of compiling in each checkout, and those of a generation in each round."""
    with contextlib.ExitStack() as stack:
        servers, compiling = [], []
        for checkout in checkouts:
            environment = os.environ | {"MOEJAX_CACHE": "off", "PYTHONPATH": str(checkout)}
            command = [sys.executable, __file__, json.dumps(work)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            servers.append(stack.enter_context(subprocess.Popen(command, env=environment, **pipes)))
            compiling.append(float(servers[-1].stdout.readline()))

        def timed(server: subprocess.Popen) -> float:
            print(file=server.stdin, flush=True)
            return float(server.stdout.readline())

        return compiling, [[timed(server) for server in servers] for _ in range(ROUNDS)]


def main(beside: Path | None = None) -> None:
    checkouts = [Path(__file__).parents[2], *([beside.resolve()] if beside else [])]
    columns = ["Work", "A generation, µs", "Compiling, s"]
    columns += ["The other's, µs", "Its compiling, s", "Times its speed"] if beside else []
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for title, work in WORK.items():
        compiling, rounds = measure(work, checkouts)
        cells = [title]
        for seconds, times in zip(compiling, zip(*rounds, strict=True), strict=True):
            cells += [f"{1e6 * statistics.median(times):.0f}", f"{seconds:.1f}"]
        if beside:
            cells.append(f"{statistics.median(other / own for own, other in rounds):.2f}")
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    serve(*json.loads(sys.argv[1]))
