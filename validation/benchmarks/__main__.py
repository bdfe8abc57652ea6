"""``python -m validation.benchmarks [NAME...]``. The lot needs two idle cores, and takes several minutes."""

from pathlib import Path

from threadpoolctl import threadpool_limits

from validation.benchmarks import against_releases, compact, comparing, engine, fit, growth, lot, table
from validation.runner import run_sections

if __name__ == "__main__":
    with threadpool_limits(1):
        run_sections(
            "Benchmarks",
            (engine, fit, against_releases, compact, comparing, table, growth, lot),
            Path("out/benchmarks"),
        )
