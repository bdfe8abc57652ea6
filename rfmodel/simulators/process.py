"""Running a simulator in a scratch folder of its own, under a time limit, and reading the raw files it writes."""

import os
import re
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from pathlib import Path
from typing import TypeVar

import numpy as np

from rfmodel.arrays import Complex
from rfmodel.parallel import usable_cores

TIME_LIMIT = 60.0
"""In seconds, for one run."""

Plot = dict[str, Complex]
"""One analysis: each vector under its lower-case name, with ``v(x)`` as ``x``."""

Files = Mapping[str, str | bytes]
"""What a run finds in its folder, by file name."""

Result = TypeVar("Result")

_PATIENCE = 0.1  # seconds between looks at the clock, and at whether the run was cancelled
_this_thread = threading.local()
_COMPLAINT = re.compile(r"(?i)error|fatal|singular|undefined|unknown |can.?t|could not|not found|fail|abort|too small")


class SimulatorFailure(Exception):
    """The simulator rejected its input, crashed or ran out of time. The message says which, in its own words."""


def results_of(jobs: Sequence[Callable[[], Result]], wait_for_simulator: bool) -> list[Result]:
    """Jobs that wait for a simulator share the cores. Others run in turn, since threads would gain them nothing."""
    return side_by_side(jobs, lambda: None, usable_cores()) if wait_for_simulator else [job() for job in jobs]


def side_by_side(
    jobs: Sequence[Callable[[], Result]], meanwhile: Callable[[], object], at_once: int | None = None
) -> list[Result]:
    """In threads, since they mostly wait for a simulator, while this one works on. Ctrl-C stops them all."""
    is_cancelled, context = threading.Event(), copy_context()

    def guarded(job: Callable[[], Result]) -> Result:
        _this_thread.is_cancelled = is_cancelled
        return context.copy().run(job)  # so that it keeps the caller's `np.errstate`

    with ThreadPoolExecutor(at_once or max(len(jobs), 1)) as pool:
        try:
            results = pool.map(guarded, jobs)
            meanwhile()
            return list(results)
        finally:
            is_cancelled.set()
            pool.shutdown(cancel_futures=True)


def run(simulator: str, command: Sequence[str], files: Files, results: Sequence[str]) -> list[Plot]:
    """The plots in the raw files named by ``results``."""
    return list(map(_read_raw, outputs(simulator, command, files, results)))


def outputs(simulator: str, command: Sequence[str], files: Files, results: Sequence[str]) -> list[bytes]:
    """The files named by ``results``. The simulator sees no name that a user chose."""
    with tempfile.TemporaryDirectory(prefix="rfmodel") as scratch:
        folder = Path(scratch)
        for name, content in files.items():
            data = content.encode("utf-8", "surrogateescape") if isinstance(content, str) else content
            (folder / name).write_bytes(data)
        status, log = _execute(simulator, command, folder)
        if status or not all((folder / name).exists() for name in results):
            raise SimulatorFailure(f"{simulator} says: {_complaint(log) or f'exit status {status}'}")
        return [(folder / name).read_bytes() for name in results]


def _execute(simulator: str, command: Sequence[str], folder: Path) -> tuple[int, str]:
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise SimulatorFailure(f"{simulator} cannot be started: {error.strerror}") from None
    with process:
        deadline, is_cancelled = time.monotonic() + TIME_LIMIT, getattr(_this_thread, "is_cancelled", threading.Event())
        try:
            while time.monotonic() < deadline and not is_cancelled.is_set():
                with suppress(subprocess.TimeoutExpired):
                    log, _ = process.communicate(timeout=_PATIENCE)
                    return process.returncode, log.decode(errors="replace")
            raise SimulatorFailure(f"{simulator} did not finish within {TIME_LIMIT:g} s")
        finally:
            if process.returncode is None:
                _stop(process)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    """With its children, such as the compiler that VACASK starts."""
    if os.name == "posix":
        os.killpg(process.pid, signal.SIGKILL)
    else:
        process.kill()


def _complaint(log: str) -> str:
    """The first few lines from where the trouble starts."""
    lines = [line[:160] for raw in re.sub(r"\x1b\[[\d;]*m", "", log).splitlines() if (line := " ".join(raw.split()))]
    first = next((k for k, line in enumerate(lines) if _COMPLAINT.search(line)), max(len(lines) - 4, 0))
    return " / ".join(dict.fromkeys(lines[first : first + 4]))


def _read_raw(content: bytes) -> Plot:
    head, _, body = content.partition(b"Binary:\n")
    fields, _, table = head.decode(errors="replace").lower().partition("\nvariables:")
    names = [re.sub(r"^v\((.*)\)$", r"\1", row[1]) for row in map(str.split, table.splitlines()) if len(row) > 1]
    number = np.dtype(complex if re.search(r"^flags:.*complex", fields, re.MULTILINE) else float)
    if not names or not body or len(body) % (len(names) * number.itemsize):
        raise SimulatorFailure("the simulator's results are empty or cut short")
    return dict(zip(names, np.frombuffer(body, number).reshape(-1, len(names)).T, strict=True))


def vector(plot: Plot, name: str) -> Complex:
    if name.lower() not in plot:
        raise SimulatorFailure(f"the simulator's results lack '{name}'")
    return plot[name.lower()]
