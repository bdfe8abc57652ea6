"""Tasks on a dask.distributed cluster whose workers share the disk."""

import logging
import os
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from rfmodel.lot.task import Outcome, Task
from rfmodel.messages import InputError
from rfmodel.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

_SECONDS_TO_CONNECT = 5
_SECONDS_WITHOUT_WORKERS = 60
_TASKS_A_THREAD = 3


@contextmanager
def connected(address: str) -> Iterator["Client"]:
    """A Dask client. Closing it withdraws the tasks that have not begun."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask, which is not installed: pip install 'dask[distributed]'") from None
    if not address.strip():
        raise InputError("--scheduler: is empty; give an address such as tcp://127.0.0.1:8786")
    for name in ("distributed", "distributed.client"):  # their tracebacks would bury our one message
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT)
    except Exception as error:  # Dask has many kinds of error for a bad address
        raise InputError(f"--scheduler: no Dask scheduler answers at {address}: {error}") from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=_SECONDS_TO_CONNECT)


def run_on_cluster(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], client: "Client", progress: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Outcomes as they come. The scheduler itself hands a dead worker's tasks to another."""
    from distributed import KilledWorker

    suspects = []
    for task, result in _results(work, iter(tasks), client, progress):
        if isinstance(result, KilledWorker):
            suspects.append(task)
        else:
            yield _outcome(task, result)
    # A task that kills workers takes the blame together with its neighbours, so each is tried again alone.
    for suspect in suspects:
        for task, result in _results(work, iter([suspect]), client, progress):
            yield _outcome(task, result)


def _outcome(task: Task, result: Outcome | BaseException) -> Outcome:
    if isinstance(result, Outcome):
        return result
    return Outcome(task.die.name, f"{type(result).__name__}: {result}")


def _results(
    work: Callable[[Task], Outcome], waiting: Iterator[Task], client: "Client", progress: Callable[[str], None]
) -> Iterator[tuple[Task, Outcome | BaseException]]:
    """Only a few tasks a thread are submitted at a time, so the scheduler's memory does not grow with the lot."""
    from distributed import wait

    running: dict[Future, Task] = {}
    address, threads, counted = client.scheduler.address, 0, -float("inf")
    try:
        while True:
            if time.monotonic() > counted + 1:
                threads, counted = _threads(client, progress), time.monotonic()
            for task in islice(waiting, max(_TASKS_A_THREAD * threads - len(running), 0)):
                running[client.submit(work, task, pure=False)] = task
            if not running:
                return
            with suppress(TimeoutError):
                wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                # A result that was lost with its worker is being made again.
                with suppress(TimeoutError):
                    result = future.exception(timeout=1) or future.result(timeout=_SECONDS_TO_CONNECT)
                    yield running.pop(future), result
    except (OSError, CancelledError, RuntimeError):
        raise InputError(f"--scheduler: lost {address}; run this again to do what is left") from None


def _threads(client: "Client", progress: Callable[[str], None]) -> int:
    """Waits for a first worker, or for one to take the place of the last."""
    for waited in range(_SECONDS_WITHOUT_WORKERS):
        if threads := sum(client.nthreads().values()):
            return threads
        if not waited:
            progress("waiting for a Dask worker")
        time.sleep(1)
    raise InputError(
        f"--scheduler: had no worker for {_SECONDS_WITHOUT_WORKERS} s; start one with `dask worker`, and run this again"
    )


def check_workers(client: "Client", output: Path, progress: Callable[[str], None]) -> None:
    """One message now is better than the same failure for every device."""
    _threads(client, progress)
    for worker, answer in client.run(_unfitness, __version__, output, on_error="return").items():
        if isinstance(answer, ImportError):
            raise InputError(f"--scheduler: worker {worker} needs rfmodel {__version__} installed: {answer}")
        if isinstance(answer, str) and answer:
            raise InputError(f"--scheduler: worker {worker} {answer}")


def _unfitness(version: str, output: Path) -> str:
    if version != __version__:
        return f"has rfmodel {__version__}, but this is {version}"
    return "" if os.access(output, os.W_OK) else f"cannot write to {output}, which must be on a shared disk"
