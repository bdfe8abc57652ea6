"""The manual's Angelov model on two measured HEMTs, from its defaults."""

from pathlib import Path

import rfmodel
from rfmodel.scoring.scores import FITTED
from validation.output import mean_and_worst, section, table
from validation.sets import extracted
from validation.workspace import keys_of, workspace, write_recipe

TITLE = "A user's Verilog-A"
SETS = ("hemt-78", "hemt-79")
_MODEL = Path(__file__).resolve().parents[1] / "docs" / "models" / "angelov.va"


def run(data: Path, output: Path) -> str:
    folder, rows = workspace(data, output), []
    for name in SETS:
        keys = keys_of(folder / f"{name}.toml") | {"model": "compact", "core": {"verilog_a": _MODEL.as_posix()}}
        scores = rfmodel.Card(extracted(write_recipe(folder / f"{name}-angelov.toml", keys)).card).scores
        current, s = (mean_and_worst(scores, quantity, FITTED) for quantity in ("current", "s"))
        rows.append([f"`{name}`", current[0], *s])
    return section(
        TITLE,
        "Measured data, fitted with `docs/models/angelov.va` and no start values. The errors are at the fitted biases.",
        table(["Set", "`current` (%)", "`s`, mean (%)", "`s`, worst bias (%)"], rows),
    )
