"""Work on all cores gives what a plain loop gives, and leaves no process behind."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest

from rfmodel import parallel
from rfmodel.parallel import parallel_map, worker_count

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="other systems use one core")


@pytest.fixture(autouse=True)
def three_workers(monkeypatch):
    monkeypatch.delenv("RFMODEL_CORES", raising=False)
    monkeypatch.setattr(parallel, "usable_cores", lambda: 3)


def slow_pid(_):
    time.sleep(0.05)
    return os.getpid()


def test_a_closure_runs_in_several_processes_and_keeps_the_order():
    offset = 7
    assert parallel_map(lambda k: k + offset, range(1000)) == list(range(7, 1007))
    assert len(set(parallel_map(slow_pid, range(12)))) > 1
    assert parallel_map(slow_pid, []) == []


def test_the_first_error_is_raised():
    with pytest.raises(KeyError, match="3"):
        parallel_map(lambda k: slow_pid(k) and {0: 0, 1: 1, 2: 2}[k], range(8))


def test_the_work_of_a_dead_worker_is_done_again():
    parent = os.getpid()
    assert parallel_map(lambda k: k if slow_pid(k) == parent else os._exit(1), range(6)) == list(range(6))


def test_one_core_where_no_process_can_be_started(monkeypatch):
    def refuse():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", refuse)
    assert parallel_map(slow_pid, range(2)) == [os.getpid()] * 2


def test_cores_are_shared_out_only_once(monkeypatch):
    assert worker_count() == 3
    assert parallel_map(lambda _: worker_count(), range(4)) == [1] * 4
    for pool in (ThreadPoolExecutor(1), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            assert pool.submit(worker_count).result() == 1
    monkeypatch.setenv("RFMODEL_CORES", "2")
    assert worker_count() == 2


SCRIPT = """
import os, signal, time
from rfmodel import parallel
signal.signal(signal.SIGINT, signal.default_int_handler)
parallel.usable_cores = lambda: 2
try:
    parallel.parallel_map(lambda _: (os.write(1, b"%d\\n" % os.getpid()), time.sleep(60)), range(2))
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_in_an_unguarded_script_stops_every_worker():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", SCRIPT], text=True, start_new_session=True, **pipes) as script:
        workers = {int(script.stdout.readline()) for _ in range(2)}
        os.killpg(script.pid, signal.SIGINT)
        assert script.communicate(timeout=20) == ("interrupted\n", "")
    assert len(workers) == 2 and not any(os.path.exists(f"/proc/{pid}") for pid in workers)
