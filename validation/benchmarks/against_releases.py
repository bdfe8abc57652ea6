"""Whole commands against earlier releases, by the clock. It needs two idle cores."""

from pathlib import Path
from tempfile import TemporaryDirectory

from rfmodel.parallel import usable_cores
from validation.benchmarks.releases import TODAY, Timed, release, timed_command
from validation.output import section, table
from validation.runner import CACHE

_TITLE = "Against earlier releases"
_RUNS = 2
_CASES = (
    ("extract", "hemt-79", "2814db3", 0.4),
    ("extract", "ldmos", "2814db3", 0.4),
    ("extract", "hemt-78", "2814db3", 0.4),
    ("build", "sg13g2", "101cda4", 0.75),
)


def _timed(code: Path, command: str, recipe: Path) -> Timed:
    with TemporaryDirectory() as folder:
        return timed_command(code, command, recipe, "-o", folder)


def run(data: Path | None, output: Path) -> str:
    rows: list[tuple[object, ...]] = []
    for command, name, commit, target in _CASES:
        recipe = ((data or CACHE) / name / "recipe.toml").resolve()
        if not recipe.is_file():
            rows.append((f"`{command}` of `{name}`", commit, "skipped: no such set", "", "", "", target))
            continue
        with release(commit) as earlier:
            # In turn, so that a slow spell of the machine meets both alike.
            runs = [[_timed(code, command, recipe) for code in (earlier, TODAY)] for _ in range(_RUNS)]
        before, now = (min(timings, key=lambda timed: timed.seconds) for timings in zip(*runs, strict=True))
        ratios = now.seconds / before.seconds, now.processor_seconds / before.processor_seconds
        seconds = f"{before.seconds:.1f}", f"{now.seconds:.1f}"
        rows.append((f"`{command}` of `{name}`", commit, *seconds, *(f"{ratio:.2f}" for ratio in ratios), target))
    header = ["Command", "Release", "Then (s)", "Now (s)", "Ratio", "Ratio in processor time", "Target"]
    text = f"On {usable_cores()} cores, the best of {_RUNS} runs. `sg13g2` is simulated, and the others are measured."
    return section(_TITLE, text, table(header, rows))
