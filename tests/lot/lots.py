"""Tiny simulated lots, and ways to run and watch the command."""

import csv
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil

from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files


def write_die(folder, seed=0, **changes):
    write_files(demo_files(folder, (2, 2), 10, seed, changes))
    return folder / "recipe.toml"


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stamps(folder):
    return {path: (path.stat().st_ino, path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def over_dies(wafer, output, *options):
    return "batch", wafer / "recipe.toml", "--dies", wafer, "-o", output, *options


@contextmanager
def under_way(*arguments):
    """The command as a process group of its own, once it has finished one device."""
    command = [sys.executable, "-m", "rfmodel", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with psutil.Popen(command, text=True, start_new_session=True, **pipes) as process:
        try:
            assert any(" done" in line for line in process.stdout)
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
