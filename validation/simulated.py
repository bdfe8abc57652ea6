"""Linear and macro cards of simulated MOSFETs, at biases and sizes that they were not fitted to."""

from pathlib import Path

import rfmodel
from rfmodel.scoring.scores import COMPARED, FITTED, LEFT_OUT
from validation.agreement import agreement
from validation.output import mean_and_worst, save, section, table
from validation.sets import extracted_once
from validation.workspace import workspace

TITLE = "Simulated RF transistors"
SETS = ("sg13g2", "sky130")
_FAMILY = "sg13g2/family.toml"
_RECIPES = ("sg13g2/recipe.toml", _FAMILY, "sky130/recipe.toml")


def run(data: Path, output: Path) -> str:
    folder = workspace(data, output)
    fits = {recipe: extracted_once(data / recipe) for recipe in _RECIPES}
    rows = []
    for recipe, fit in fits.items():
        card = rfmodel.Card(fit.card)
        between = rfmodel.compare(folder / f"{Path(recipe).parent}-between.toml", card)
        errors = [cell for on in (FITTED, LEFT_OUT) for cell in mean_and_worst(card.scores, "s", on)]
        errors += mean_and_worst(between.scores, "s", COMPARED)
        rows.append([f"`{recipe}`", f"`{card.model}`", len(card.fit_errors), *errors])
    columns = [f"{on}, {of} (%)" for on in ("Fitted", "Cross-validation", "`between.mdm`") for of in ("mean", "worst")]
    sg13g2 = agreement(fits["sg13g2/recipe.toml"], "Simulated 130 nm NMOS", bias=(0.8, 1.2))
    sky130 = agreement(fits["sky130/recipe.toml"], "Simulated 150 nm NMOS")
    return section(
        TITLE,
        "Simulated from foundries' cards, in pads and with analyser noise. `between.mdm` has biases off the grid.",
        table(["Recipe", "Model", "Biases", *columns], rows),
        f"Each size of `{_FAMILY}` as the other four predict it. All but 16x4um lie outside those:",
        table(["Device", "Mean error (%)"], fits[_FAMILY].card.left_out_errors.items()),
        save(sg13g2, output, "fit-sg13g2", "Simulated 130 nm NMOS, and its fit"),
        save(sky130, output, "fit-sky130", "Simulated 150 nm NMOS, and its macro model"),
    )
