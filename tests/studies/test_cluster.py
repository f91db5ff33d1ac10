"""Processes are played by threads here. tests/cli/test_study.py starts real ones."""

import errno
import fcntl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from moejax.storage import locks
from moejax.studies.running import cluster
from moejax.studies.running.cluster import Cluster, StoppedError
from moejax.studies.store.lock import locked


def in_each(count, folder, work, **options):
    def process(index):
        own = Cluster(index, count, **options)
        with own.together(folder):
            return work(own)

    with ThreadPoolExecutor(count) as pool:
        return [pool.submit(process, index) for index in reversed(range(count))][::-1]


def test_each_task_has_one_taker_even_where_a_killed_job_left_its_messages(tmp_path, monkeypatch):
    def work(own):
        return own.gather("taken", [task for task in range(50) if own.claim(task)])

    with monkeypatch.context() as patch:
        patch.setattr(cluster.shutil, "rmtree", lambda *_, **__: None)
        in_each(3, tmp_path, work)
    (left,) = tmp_path.iterdir()
    first, *others = (each.result() for each in in_each(3, tmp_path, work))
    assert others == [first, first]
    assert sorted(task for taken in first for task in taken) == list(range(50))
    assert list(tmp_path.iterdir()) == [left]
    Cluster().clear_earlier_jobs(tmp_path)
    assert not left.exists()


def test_an_error_in_one_process_is_repeated_by_the_others(tmp_path):
    def work(own):
        if own.index == 1:
            raise OSError("No room.")
        own.gather("done")

    errors = [each.exception() for each in in_each(3, tmp_path, work)]
    assert [type(error) for error in errors] == [StoppedError, OSError, StoppedError]
    assert str(errors[2]) == "Process 1 stopped: No room."


def test_a_busy_process_is_not_taken_for_dead(tmp_path):
    def work(own):
        time.sleep(3.5 * own.index)
        return own.gather("done", own.index)

    assert [each.result() for each in in_each(2, tmp_path, work, patience=2)] == [[0, 1]] * 2


@pytest.mark.parametrize("index", [0, 1])
def test_a_process_that_meets_no_other_says_why(tmp_path, monkeypatch, index):
    monkeypatch.setattr(cluster, "_MEETING_SECONDS", 0.1)
    with pytest.raises(TimeoutError, match="file system that they share"):
        Cluster(index, 2).together(tmp_path).__enter__()
    assert not list(tmp_path.iterdir())


@pytest.fixture(params=["flock", "no flock", "flock on this node alone"])
def file_system(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if request.param == "no flock":
        monkeypatch.setattr(fcntl, "flock", unsupported)
    elif request.param != "flock":
        monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.2)


@pytest.mark.parametrize(("first", "second"), [(False, False), (False, True), (True, False)])
def test_a_whole_study_has_its_folder_to_itself(tmp_path, file_system, first, second):
    with locked(tmp_path, shared=first), pytest.raises(RuntimeError, match="Another study"):
        locked(tmp_path, shared=second).__enter__()
    with locked(tmp_path, shared=True), locked(tmp_path, shared=True):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["study.lock"]


@pytest.mark.parametrize("file_system", ["no flock"], indirect=True)
def test_without_flock_a_killed_process_does_not_hold_the_folder(
    tmp_path, file_system, monkeypatch
):
    monkeypatch.setattr(locks, "_BEAT_SECONDS", 0.01)
    (tmp_path / "study.lock").write_text("1\nnode\n")  # a soft lock of an earlier release
    (left := tmp_path / ".running-whole-1").write_text("17")
    with locked(tmp_path, shared=False):
        assert not left.exists()


def test_a_pool_that_is_forked_during_a_study_holds_neither_its_lock_nor_its_heartbeat(tmp_path):
    program = """
import multiprocessing, pathlib
from moejax.storage.heartbeat import beating
from moejax.studies.store.lock import locked
with locked(pathlib.Path(), shared=False), beating(pathlib.Path("beat"), 1):
    pool = multiprocessing.get_context("fork").Pool(1)
with pool, locked(pathlib.Path(), shared=False):
    pass
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=120)
    assert not (tmp_path / "beat").exists()


def test_a_long_wait_says_what_it_is_for(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(cluster, "_MEETING_SECONDS", 0.5)
    with pytest.raises(TimeoutError), Cluster(0, 16).together(tmp_path):
        pass
    assert capsys.readouterr().err.count("waiting for the others") == 1
