"""Fit errors on measured transistors, and cards at biases and sizes that they were not fitted to."""

from pathlib import Path

import numpy as np

from rfmodel.fit import fit_error
from rfmodel.formats import read_file
from validation.output import section, table, without_data
from validation.sets import extracted, predicted

TITLE = "Fit errors and cards"
_RECIPES = {
    "gan-60ghz/recipe.toml": "measured",
    "gan-110ghz/recipe.toml": "measured",
    "gan-110ghz/sweep.toml": "measured",
    "sg13g2/recipe.toml": "simulated",
    "sg13g2/family.toml": "simulated",
    "sky130/recipe.toml": "simulated",
}


def run(data: Path | None, output: Path) -> str:
    if data is None:
        return without_data(TITLE)
    cards = {recipe: extracted(data / recipe).card for recipe in _RECIPES}
    fits, between = [], []
    for recipe, card in cards.items():
        errors = np.concatenate([device.error for device in card.devices])
        fits.append([f"`{recipe}`", _RECIPES[recipe], card.model, len(errors), np.median(errors), errors.max()])
        if (path := (data / recipe).with_name("between.mdm")).exists():
            errors = np.array([fit_error(predicted(card, m), m.s) for m in read_file(path).measurements])
            between.append([f"`{recipe}`", len(errors), errors.mean(), errors.max()])
    return section(
        TITLE,
        table(["Recipe", "Data", "Model", "Biases", "Median (%)", "Worst (%)"], fits),
        "At the biases of `between.mdm`, which lie off the grid:",
        table(["Recipe", "Biases", "Mean (%)", "Worst (%)"], between),
        "Each size of `sg13g2/family.toml` as the other four predict it. All but 16x4um lie outside those:",
        table(["Device", "Mean fit error (%)"], cards["sg13g2/family.toml"].left_out_errors.items()),
    )
