"""Asynchronous runs, executors, and workers that die or lose their parent."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import connection
from pathlib import Path

import pytest

import moejax as mj
from moejax.evaluators import workers
from tests.evaluators.rig import NSGA2, box, line, points_in, recorded, without_seconds
from tests.evaluators.test_black_box import is_running

pytestmark = pytest.mark.filterwarnings("ignore:An evaluation of")
ORPHANS = """
import os, subprocess, sys
from moejax.evaluators.workers import Workers

def simulate():
    program = subprocess.Popen(["sleep", "60"])
    print(os.getpid(), program.pid, flush=True)
    program.wait()

pool = Workers(simulate, 2, None)
pool.submit(()), pool.submit(())
while True:
    pool.attend()
"""


def until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def test_no_worker_waits_for_a_slow_call_and_a_resumed_run_repeats_none(tmp_path):
    others_are_done, path = threading.Event(), tmp_path / "calls"

    def hold(count):
        if count == 45:
            others_are_done.set()
        assert count != 3 or others_are_done.wait(30)

    with ThreadPoolExecutor(3) as pool:
        problem = box(recorded(path, hold), executor=pool, workers=3)
        settings = {"asynchronous": True, "checkpoint": tmp_path / "run"}
        first = mj.minimize(problem, NSGA2, evaluations=45, **settings)
        problem = box(recorded(path, hold), executor=pool, workers=3)
        later = mj.minimize(problem, NSGA2, evaluations=200, **settings)
    assert (first.evaluations, first.failures, later.evaluations) == (45, 0, 200)
    x = later.log[["x1", "x2"]].to_numpy()
    assert len(set(map(tuple, x))) == 200
    assert later.log[:45].equals(first.log)
    assert set(map(tuple, points_in(path))) == set(map(tuple, x))
    assert later.front.f.tolist() == [line(each) for each in later.front.x]
    assert later.front.x[:, 1].mean() < x[:8, 1].mean() / 2


def test_calls_that_end_in_any_order_give_the_run_of_one_worker():
    with ThreadPoolExecutor(5) as pool:
        uneven = box(lambda x: time.sleep(x[1] / 100) or line(x), executor=pool, workers=5)
        many, one = (mj.minimize(each, NSGA2, evaluations=30) for each in (uneven, box()))
    assert many.x.tolist() == one.x.tolist()
    assert without_seconds(many).equals(without_seconds(one))


def test_what_cannot_work_is_refused():
    with pytest.raises(ValueError, match="asynchronous=True needs a BlackBox"):
        mj.minimize("zdt1", NSGA2, asynchronous=True)
    with pytest.raises(TypeError, match=r"client\.get_executor"):
        box(executor="cluster")
    with ThreadPoolExecutor() as pool, pytest.raises(ValueError, match="cannot stop a call"):
        box(executor=pool, timeout=5)
    with pytest.raises(ValueError, match="cannot schedule new futures after shutdown"):
        mj.minimize(box(executor=pool), NSGA2)


def test_a_dask_worker_that_is_killed_costs_no_evaluation(tmp_path):
    distributed = pytest.importorskip("distributed")
    calls = str(tmp_path / "calls")

    def simulate(x):
        with open(calls, "ab", buffering=0) as file:
            file.write(b".")
            if file.tell() == 12:
                os.kill(os.getpid(), signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
        return [x[0], 1 - x[0] + x[1]]

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = mj.minimize(
            box(simulate, executor=client.get_executor(), workers=2), NSGA2, evaluations=30
        )
    assert os.path.getsize(calls) > 30
    assert without_seconds(result).equals(
        without_seconds(mj.minimize(box(), NSGA2, evaluations=30))
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs sleep and ps")
def test_workers_and_their_programs_end_with_a_parent_that_is_killed():
    command, root = [sys.executable, "-c", ORPHANS], Path(mj.__file__).parents[1]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=root) as parent:
        try:
            started = [int(pid) for _ in range(2) for pid in parent.stdout.readline().split()]
            assert len(list(filter(is_running, started))) == 4
        finally:
            parent.kill()
    assert until(lambda: not any(map(is_running, started)))


def test_a_crash_costs_one_point_where_a_closed_pipe_raises_as_on_windows(monkeypatch):
    poll = connection.Connection.poll

    def as_on_windows(pipe, timeout=0.0):
        if poll(pipe, timeout) and not _has_bytes(pipe.fileno()):
            raise BrokenPipeError(109, "The pipe has been ended")
        return poll(pipe)

    monkeypatch.setattr(connection.Connection, "poll", as_on_windows)
    with box(lambda x: os._exit(3) if x[0] else x, timeout=60) as problem:
        assert problem.evaluate([[1, 0], [0, 1]])[0][1].tolist() == [0, 1]
        assert "crashed (exit code 3)" in problem.first_failure


def _has_bytes(descriptor):
    import fcntl
    import termios

    return any(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)))


def test_a_worker_needs_no_stdout_as_under_pythonw():
    with box(lambda x: setattr(sys, "stdout", None) or x, timeout=60) as problem:
        assert problem.evaluate([0.5, 1])[0].tolist() == [0.5, 1]


def test_more_workers_are_heard_than_windows_can_wait_for_at_once(monkeypatch):
    wait, pipes = connection.wait, [connection.Pipe() for _ in range(130)]

    def as_on_windows(handles, timeout):
        assert len(handles) <= 63
        return wait(handles, timeout)

    monkeypatch.setattr(connection, "wait", as_on_windows)
    for index in (0, 70, 129):
        pipes[index][1].send("done")
    ours = [pipe for pipe, _ in pipes]
    assert workers._readable(ours, 1.0) == [ours[0], ours[70], ours[129]]
