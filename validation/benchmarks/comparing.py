"""Comparing a foundry's kit against fitting the same measurements, and the demo: whole commands, by the clock."""

from pathlib import Path
from tempfile import TemporaryDirectory

from validation.benchmarks.releases import TODAY, timed_command
from validation.output import section, table
from validation.workspace import keys_of, workspace, write_recipe

TITLE = "Comparing a kit, and the demo"
SETS = ("sky130-nmos", "kits/sky130")


def run(data: Path, output: Path) -> str:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        kit = workspace(data, scratch) / "sky130-nmos-kit.toml"
        fit = write_recipe(kit.with_name("fit.toml"), {"model": "compact", "measurement": keys_of(kit)["measurement"]})
        commands = {
            "`extract` of `sky130-nmos`": ("extract", fit),
            "`compare` of SkyWater's kit on it": ("compare", kit),
            "`demo`": ("demo",),
        }
        seconds = {
            title: min(timed_command(TODAY, *words, "-o", scratch / words[0]).seconds for _ in range(2))
            for title, words in commands.items()
        }
    baseline = next(iter(seconds.values()))
    rows = [(title, f"{time:.1f}", f"{time / baseline:.2f}") for title, time in seconds.items()]
    return section(TITLE, "The best of two runs.", table(["Command", "Time (s)", "Ratio to the first"], rows))
