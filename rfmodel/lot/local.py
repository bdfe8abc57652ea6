"""Tasks on local processes.

The standard library's pool breaks as a whole when a process dies, and cannot say which task it held. Here each
process holds one task at a time, so only that task is tried again.
"""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from rfmodel.lot.task import Outcome, Task

_TRIES = 3
_SECONDS_TO_STOP = 5


def run_locally(work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Closing the generator stops the processes."""
    waiting = iter(tasks)
    processes: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, tuple[Task, int]] = {}

    def assign(task: Task, tries: int = 1, pipe: Connection | None = None) -> None:
        pipe = pipe or _start(work, processes)
        busy[pipe] = task, tries
        with suppress(OSError):  # a dead process is noticed when its answer is awaited
            pipe.send(task)

    try:
        for task in islice(waiting, jobs):
            assign(task)
        while busy:
            ready = wait(list(busy))
            pipe = next(pipe for pipe in busy if pipe in ready)
            task, tries = busy.pop(pipe)
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                status = _stop({pipe: processes.pop(pipe)})[0]
                if tries < _TRIES:
                    assign(task, tries + 1)
                    continue
                outcome = Outcome(task.die.name, f"its process died {tries} times, last with exit status {status}")
            for task in islice(waiting, 1):
                assign(task, pipe=pipe if pipe in processes else None)
            yield outcome
    finally:
        _stop(processes)


def _start(work: Callable[[Task], Outcome], processes: dict[Connection, BaseProcess]) -> Connection:
    context = multiprocessing.get_context("spawn")
    pipe, far_end = context.Pipe()
    process = context.Process(target=_serve, args=(work, far_end), daemon=True)
    # Ctrl-C reaches every process of a terminal. A worker inherits deafness to it, and is stopped from here.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        process.start()
        processes[pipe] = process
    finally:
        signal.signal(signal.SIGINT, handler)
        far_end.close()
    return pipe


def _serve(work: Callable[[Task], Outcome], pipe: Connection) -> None:
    # As an exception, so that partial files are removed and a running simulator is stopped.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    with suppress(EOFError, ConnectionError):  # the command has gone
        while True:
            pipe.send(work(pipe.recv()))


def _stop(processes: dict[Connection, BaseProcess]) -> list[int | None]:
    """Gives their exit statuses."""
    for process in processes.values():
        process.terminate()
    for pipe, process in processes.items():
        process.join(_SECONDS_TO_STOP)
        process.kill()
        process.join()
        pipe.close()
    return [process.exitcode for process in processes.values()]
