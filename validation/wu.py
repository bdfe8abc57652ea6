"""Wu et al. 2005, Table I: the T network of three transistors, and Y22 in common source predicted from it."""

from pathlib import Path

import numpy as np

from rfmodel.fit import fit_error
from rfmodel.measurement.parameters import s_to_y
from validation.output import panels, save, section, table
from validation.sets import TRUTH_COLUMNS, extracted, measured, predicted, truth_rows

TITLE = "Wu: the T network from four ports"
SETS = ("four-port",)


def run(data: Path, output: Path) -> str:
    figure, axes = panels(2, 4)
    tables, predictions = [], []
    for column, name in enumerate(("m1", "m2", "m3", "sg13g2")):
        folder = data / "four-port" / name
        fit = extracted(folder / "recipe.toml")
        tables += [f"`{name}`:", table(TRUTH_COLUMNS, truth_rows(fit.card, folder))]
        cold, flatness = fit.comparisons[0][0], axes[column]
        for element in ("Rsb", "Rdb", "Rbb"):
            (line,) = flatness.plot(cold.measurement.frequency / 1e9, cold.curves[element], ".", label=element)
            flatness.axhline(float(fit.card.default_device.estimates[element].value), color=line.get_color())
        flatness.set(title=name, xlabel="frequency (GHz)", ylabel="direct (dots) and refined (ohm)")

        unseen, panel = measured(folder / "common_source.s2p"), axes[4 + column]
        modelled = predicted(fit.card, unseen, fit.card.default_bias)
        y, true = s_to_y(modelled)[:, 1, 1], s_to_y(unseen.s)[:, 1, 1]
        for part, label in ((np.real, "Re Y22"), (np.imag, "Im Y22")):
            (line,) = panel.plot(unseen.frequency / 1e9, 1e3 * part(y), label=label)
            panel.plot(
                unseen.frequency / 1e9, 1e3 * part(true), "o", markevery=0.08, color=line.get_color(), mfc="none"
            )
        panel.set(xlabel="frequency (GHz)", ylabel="predicted (line) and true (mS)")
        predictions.append([name, 100 * np.abs(y / true - 1).max(), float(fit_error(modelled, unseen.s))])
    axes[0].legend()
    axes[4].legend()
    return section(
        TITLE,
        "Simulated data, in pads and with analyser noise. `m1` to `m3` are the paper's circuit with the values of its "
        "Table I; `sg13g2` is a foundry card. The direct values are from the paper's equations 2 to 7.",
        *tables,
        "The active device in common source, which was never fitted:",
        table(["Device", "Y22 at worst (%)", "Fit error (%)"], predictions),
        save(figure, output, "wu", "The substrate resistances against frequency, and Y22 in common source"),
    )
