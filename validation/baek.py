"""Baek et al. 2000, Table 1: pads and transistor from two biases, with no dummies."""

from pathlib import Path

import numpy as np

from validation.output import panels, save, section, table
from validation.sets import TRUTH_COLUMNS, extracted, truth_rows

TITLE = "Baek: pads and transistor with no dummies"
SETS = ("zero-gm",)


def run(data: Path, output: Path) -> str:
    fit = extracted(data / "zero-gm" / "recipe.toml")
    figure, axes = panels(2, 2)
    for comparison in fit.comparisons[0]:
        m = comparison.measurement
        for panel, (i, j) in zip(axes, np.ndindex(2, 2), strict=True):
            modelled, label = comparison.modelled[:, i, j], f"vgs = {m.vgs:g} V, vds = {m.vds:g} V"
            (line,) = panel.plot(modelled.real, modelled.imag, label=label)
            panel.plot(m.s[:, i, j].real, m.s[:, i, j].imag, "o", markevery=0.08, color=line.get_color(), mfc="none")
            panel.set(xlabel=f"Re S{i + 1}{j + 1}", ylabel=f"Im S{i + 1}{j + 1}")
    axes[0].legend(fontsize="small")
    return section(
        TITLE,
        "Simulated data (`zero-gm`): the paper's circuit with the values of its Table 1, and analyser noise.",
        table(TRUTH_COLUMNS, truth_rows(fit.card, data / "zero-gm")),
        "The paper's own error figure, its equation 30, was 7.9 % on its measured data. Here only noise is left:",
        table(["Figure", "Percent"], ((result.name, result.value) for result in fit.card.default_device.figures)),
        save(figure, output, "baek", "The fitted circuit (lines) and the data (circles)"),
    )
