"""A simulated lot through `rfmodel batch`: speed on two workers, memory against size, and the cost of one die."""

import filecmp
import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil  # type: ignore[import-untyped]
from distributed import LocalCluster

from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files
from validation.output import section, table

TARGET = 1.6
_LARGE_LOT = 100_000


@dataclass(frozen=True)
class Run:
    output: Path
    seconds: float
    command_megabytes: float
    worker_megabytes: float
    """The largest local worker."""


def simulate_lot(folder: Path, count: int, steps: tuple[int, int] = (13, 9), points: int = 40) -> Path:
    """A round wafer of the demo transistor, with gm falling towards the edge. Gives the recipe."""
    rng, radius = np.random.default_rng(0), int(math.sqrt(count / math.pi)) + 1
    sites = sorted(product(range(-radius, radius + 1), repeat=2), key=lambda site: math.hypot(*site))[:count]
    for seed, (x, y) in enumerate(sites):
        changes = {name: 1 + 0.02 * rng.standard_normal() for name in ("gm", "Cgs", "Cgd", "Rg", "Rsub")}
        changes["gm"] *= 1 - 0.1 * (x**2 + y**2) / radius**2
        files = demo_files(folder / f"x{x}_y{y}", steps, points, seed, changes)
        files[folder / "recipe.toml"] = files.pop(next(iter(files)))
        write_files(files)
    return folder / "recipe.toml"


def run(data: Path | None, output: Path, count: int = 200) -> str:
    """The lot is simulated in a scratch folder, so neither ``data`` nor ``output`` is used."""
    with TemporaryDirectory() as name:
        scratch, few = Path(name), max(count // 4, 3)
        lot, small_lot = simulate_lot(scratch / "lot", count), simulate_lot(scratch / "small", few)
        small = _batch(small_lot, scratch / "small_out", "--jobs", "1")
        local = [_batch(lot, scratch / f"local{workers}", "--jobs", str(workers)) for workers in (1, 2)]
        again = _batch(lot, local[0].output, "--jobs", "1")
        dask = []
        for workers in (1, 2):
            with _cluster(workers) as address:
                dask.append(_batch(lot, scratch / f"dask{workers}", "--scheduler", address))
        speed = [
            (label, one.seconds, two.seconds, f"{one.seconds / two.seconds:.2f}", _same(local[0], one, two))
            for label, (one, two) in (("local processes", local), ("Dask on loopback", dask))
        ]
        seconds = (local[0].seconds - small.seconds) / (count - few)
        read, written = (_megabytes_in(folder) / count for folder in (lot.parent, local[0].output))
    memory = [(dies, r.command_megabytes, r.worker_megabytes) for dies, r in ((few, small), (count, local[0]))]
    costs = [
        ("time on one core", f"{seconds:.3f} s", f"{seconds * _LARGE_LOT / 3600:.1f} h"),
        ("measurements", f"{read:.3f} MB", f"{read * _LARGE_LOT / 1e3:.0f} GB"),
        ("results", f"{written:.3f} MB", f"{written * _LARGE_LOT / 1e3:.0f} GB"),
    ]
    return section(
        "A lot",
        f"{count} simulated dies of the `bulk` model, each with 117 biases and 40 frequencies. Times are of the whole "
        f"command, tables and corner cards included. The target for two workers is {TARGET} times as fast as one.",
        table(["Workers", "One (s)", "Two (s)", "Ratio", "Same lot.csv"], speed),
        f"Run again with nothing changed, one worker takes {again.seconds:.1f} s.",
        table(["Dies", "Peak memory of the command (MB)", "Of its worker (MB)"], memory),
        table(["Cost", "One more die", f"{_LARGE_LOT:,} dies, extrapolated"], costs),
    )


def _batch(recipe: Path, output: Path, *options: str) -> Run:
    command = [sys.executable, "-m", "rfmodel", "batch", str(recipe), "--dies", str(recipe.parent), "-o", str(output)]
    start, own, worker = time.perf_counter(), 0, 0
    with psutil.Popen([*command, *options], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                own = max(own, process.memory_info().rss)
                workers = [child for child in process.children() if "--multiprocessing-fork" in child.cmdline()]
                worker = max([worker, *(child.memory_info().rss for child in workers)])
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Run(output, time.perf_counter() - start, own / 1e6, worker / 1e6)


@contextmanager
def _cluster(workers: int) -> Iterator[str]:
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # even without a dashboard it serves a status page
    ) as cluster:
        yield cluster.scheduler_address


def _same(first: Run, *others: Run) -> str:
    same = all(filecmp.cmp(first.output / "lot.csv", other.output / "lot.csv", shallow=False) for other in others)
    return "yes" if same else "NO"


def _megabytes_in(folder: Path) -> float:
    """Without the corner cards, which do not grow with the lot."""
    files = (path for path in folder.rglob("*") if path.is_file() and not path.is_relative_to(folder / "cards"))
    return sum(path.stat().st_size for path in files) / 1e6
