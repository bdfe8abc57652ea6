"""Independent pieces of one computation, on all cores.

The workers are forked for each call. They inherit the function and its data, so only the results are pickled, and a
script or a notebook needs no ``if __name__ == "__main__"``.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from typing import Any, BinaryIO, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_TICKETS = 256  # a ticket is one byte in a pipe, which only one process can read
_running = threading.Lock()


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_count() -> int:
    """How many processes `parallel_map` would use here. The environment's RFMODEL_CORES sets a limit.

    It is one where forking is unsafe (outside Linux), and where something else already shares out the cores: in a
    worker of a lot, of any other pool of processes or threads, or of `parallel_map` itself.
    """
    pools = sys.modules.get("multiprocessing")
    in_process_pool = pools is not None and pools.parent_process() is not None
    in_thread = threading.current_thread() is not threading.main_thread()
    if sys.platform != "linux" or in_process_pool or in_thread or _running.locked():
        return 1
    limit = os.environ.get("RFMODEL_CORES", "")
    return max(1, min(int(limit), usable_cores())) if limit.isdecimal() else usable_cores()


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """``[function(item) for item in items]``, with the same results and the same exception on any number of cores.

    The function must change nothing that outlasts it. A call costs about 10 ms, and items are handed out in their
    order, so put the slow ones first.
    """
    items = list(items)
    count = min(worker_count(), len(items))
    with _blas().limit(limits=1):  # more threads would crowd the workers, and change the last digits
        done = _in_workers(function, items, count) if count > 1 else {}
        # What failed, or was lost with its worker, is done again here. So an error has its own traceback.
        return [done[k] if k in done else function(item) for k, item in enumerate(items)]


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _in_workers(function: Callable[[Item], Result], items: Sequence[Item], count: int) -> dict[int, Result]:
    """The results that this process and ``count - 1`` forked ones reach, by their item's number."""
    tickets, parent = min(len(items), _MOST_TICKETS), os.getpid()

    def numbers() -> Iterator[int]:
        while parent in (os.getpid(), os.getppid()) and (ticket := os.read(queue, 1)):
            yield from range(ticket[0], len(items), tickets)

    def work() -> dict[int, Result]:
        results = {}
        with suppress(Exception):
            for k in numbers():
                results[k] = function(items[k])
        return results

    with _running, ExitStack() as cleanup:
        queue, entrance = os.pipe()
        cleanup.callback(os.close, queue)
        os.write(entrance, bytes(range(tickets)))
        os.close(entrance)
        pipes = []
        with suppress(OSError):  # no more processes are allowed
            for _ in range(count - 1):
                pipes.append(_fork(work, cleanup))
        done = work()
        for pipe in pipes:
            with suppress(EOFError, pickle.UnpicklingError):
                done |= pickle.load(pipe)
    return done


def _fork(work: Callable[[], object], cleanup: ExitStack) -> BinaryIO:
    """Starts a worker, and gives the pipe with its pickled answer. ``cleanup`` ends it."""
    reading, writing = os.pipe()
    pipe = cleanup.enter_context(os.fdopen(reading, "rb"))
    # Ctrl-C reaches every process of a terminal. The worker stays deaf to it, and is stopped from here.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        with os.fdopen(writing, "wb") as answer, warnings.catch_warnings():
            # Python warns of other threads, such as a progress bar's. The worker only computes, and needs none of them.
            warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
            if (worker := os.fork()) == 0:
                try:
                    pipe.close()
                    pickle.dump(work(), answer, pickle.HIGHEST_PROTOCOL)
                    answer.flush()
                finally:
                    os._exit(0)
            cleanup.callback(_stop, worker)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
    return pipe


def _stop(worker: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)
