"""A slow simulator's runs: calls repeated after a kill, idle workers, and the cost of the log.

    python scripts/benchmarks/simulators.py [kills] [workers] [fronts] [log] [--algorithm NAME]

The simulator sleeps, so eight workers need no eight cores.
"""

import argparse
import multiprocessing
import tempfile
import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats

import moejax as mj
from moejax.storage.log import Call, Log

WORKERS, CALLS, MEMBERS, VARIABLES = 8, 400, 20, 6
DURATIONS = np.random.default_rng(0).lognormal(sigma=1, size=10_000)
BOUNDS = [0] * VARIABLES, [1] * VARIABLES


def simulator(name, median=0.0, record=None):
    """ZDT1 or DTLZ2, in a log-normal time. A line in `record` says that a call has finished."""

    def simulate(x):
        began = time.time()
        if median:
            time.sleep(median * DURATIONS[zlib.crc32(x.tobytes()) % len(DURATIONS)])
        if name == "zdt1":
            g = 1 + 9 * x[1:].mean()
            f = [x[0], g - np.sqrt(x[0] * g)]
        else:
            angle = x[0] * np.pi / 2
            f = (1 + ((x[1:] - 0.5) ** 2).sum()) * np.array([np.cos(angle), np.sin(angle)])
        if record:
            with open(record, "a") as file:
                file.write(f"{x.tobytes().hex()} {began} {time.time()}\n")
        return f

    return simulate


def solve(algorithm, function, box=(), **settings):
    problem = mj.BlackBox(function, *BOUNDS, n_obj=2, **dict(box))
    solver = None if algorithm == "default" else mj.algorithms.get(algorithm, pop_size=MEMBERS)
    return mj.minimize(problem, solver, progress=False, **({"evaluations": CALLS} | settings))


def records(path):
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def resume(algorithm, folder):
    function = simulator("zdt1", 0.05, str(folder / "calls"))
    return solve(algorithm, function, {"workers": 2}, checkpoint=folder / "run")


def kills(algorithm, folder, count=20):
    random, calls, moments = np.random.default_rng(0), folder / "calls", []
    for _ in range(count):
        before = len(records(calls))
        run = multiprocessing.get_context("spawn").Process(target=resume, args=(algorithm, folder))
        run.start()
        while run.is_alive() and len(records(calls)) == before:
            time.sleep(0.01)
        time.sleep(random.uniform(0, 1))
        assert run.is_alive(), "the run has ended before its kill"
        moments.append(time.time())
        run.kill()
        run.join()
        time.sleep(0.5)  # its workers may outlive it by a moment
    resumed, alone = resume(algorithm, folder), solve(algorithm, simulator("zdt1"))
    last_end, repeated = {}, []
    for x, _, ended in records(calls):
        repeated += [last_end[x]] if x in last_end else []
        last_end[x] = float(ended)
    # A call that ended just after a kill was under way at it.
    again = [end for end in repeated if not any(0 < end - moment < 0.5 for moment in moments)]
    print(f"Finished calls made again after {count} kills: {len(again)}. Target: 0")
    for end in again:
        print(
            f"  One ended {1000 * min(m - end for m in moments if m >= end):.1f} ms before a kill"
        )
    print(f"  The bits of a run left alone: {np.array_equal(resumed.x, alone.x)}")


def workers(algorithm, folder, seeds=5):
    print(f"{WORKERS} processes, {CALLS} calls with a median of 0.2 s. Target: 90% busy")
    for asynchronous in (False, True):
        shares = []
        for seed in range(seeds):
            record = folder / f"{asynchronous}-{seed}"
            function = simulator("zdt1", 0.2, str(record))
            solve(algorithm, function, {"workers": WORKERS}, seed=seed, asynchronous=asynchronous)
            began, ended = np.array([row[1:] for row in records(record)], float).T
            stops = ended.max(), began.max()
            busy = [
                (np.minimum(ended, stop) - began).sum() / (stop - began.min()) for stop in stops
            ]
            shares.append(np.array(busy) / WORKERS)
        whole, fed = np.array(shares).T
        print(
            f"  {asynchronous=}: {whole.mean():.1%} busy, at worst {whole.min():.1%} of {seeds} "
            f"seeds; {fed.mean():.1%} until the last call starts"
        )


def fronts(algorithm, folder, seeds=30):
    print(f"Median IGD+ of {seeds} seeds after {CALLS} calls. Target: as good")
    for name in ("zdt1", "dtlz2"):
        reference = mj.problems.get(name, n_obj=2).pareto_front()
        with ThreadPoolExecutor(WORKERS) as pool:
            box, many = {"executor": pool, "workers": WORKERS}, range(seeds)
            found = solve(algorithm, simulator(name, 0.01), box, seed=many, asynchronous=True)
        plain, free = (
            [mj.indicators.igd_plus(run.front.f, reference) for run in runs]
            for runs in (solve(algorithm, simulator(name), seed=many), found)
        )
        print(
            f"  {name}: {np.median(plain):.4f} by generations, {np.median(free):.4f} asynchronous; "
            f"rank-sum p = {stats.ranksums(plain, free).pvalue:.2f}"
        )


def log(algorithm, folder):
    def seconds(calls, repeat):
        began = time.perf_counter(), time.process_time()
        checkpoint = folder / f"{calls}-{repeat}"
        solve(algorithm, simulator("zdt1"), evaluations=calls, checkpoint=checkpoint)
        return time.perf_counter() - began[0], time.process_time() - began[1]

    seconds(100, 0)
    few, many = (np.min([seconds(n, i) for i in range(3)], axis=0) for n in (3000, 30000))
    print("A quick function with a checkpoint, search included. Targets: 2 ms, and 11 times")
    for clock, short, long in zip(("wall", "CPU"), few, many, strict=True):
        print(
            f"  {clock}: {long / 30:.2f} ms a call; ten times the calls: {long / short:.1f} times"
        )
    slow, waits = Log.open(folder / "slow", {"about": {"widths": [VARIABLES, 2, 0]}}), []
    for number in range(100):
        time.sleep(0.06)
        began = time.perf_counter()
        slow.add([Call(number, np.random.rand(VARIABLES).tobytes(), bytes(16), b"")])
        waits.append(time.perf_counter() - began)
    slow.close()
    print(f"  A slow function's call, which waits for the disk: {1000 * np.median(waits):.2f} ms")


PARTS = {part.__name__: part for part in (kills, workers, fronts, log)}


def main(parts=PARTS, algorithm="nsga2"):
    for part in parts:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](algorithm, Path(folder))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--algorithm", default="nsga2", help="a name, or default")
    main(**vars(parser.parse_args()))
