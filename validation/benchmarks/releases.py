"""An earlier release as the baseline of a benchmark: taken from git, and run as a process beside today's code."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

TODAY = Path(__file__).resolve().parents[2]
"""The folder of today's code."""


@dataclass(frozen=True)
class Timed:
    seconds: float
    """By the clock, which shows what several cores gain. It needs an idle machine."""
    processor_seconds: float
    """Summed over all its processes."""
    printed: str


@contextmanager
def release(commit: str) -> Iterator[Path]:
    """A folder with that commit's code, compiled as an installed package is."""
    with TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit, "rfmodel", "templates"], cwd=TODAY, capture_output=True)
        if archive.returncode:
            raise RuntimeError(f"the baseline needs a clone that has commit {commit}: {archive.stderr.decode()}")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        compileall.compile_dir(folder, quiet=1)
        yield Path(folder)


def timed_command(code: Path, *arguments: object) -> Timed:
    """``rfmodel ARGUMENTS`` with the code in that folder, start-up included. Paths must be absolute."""
    command = [sys.executable, "-m", "rfmodel", *map(str, arguments)]
    before, start = os.times(), time.perf_counter()
    done = subprocess.run(command, cwd=code, env=os.environ | {"PYTHONPATH": str(code)}, capture_output=True, text=True)
    seconds, after = time.perf_counter() - start, os.times()
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed in {code}:\n{done.stdout}{done.stderr}")
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return Timed(seconds, used, done.stdout)
