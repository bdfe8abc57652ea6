"""Vanbrabant et al. 2022: the steps in gd and Cdd that the back gate's network and its bias resistor cause."""

from dataclasses import replace
from pathlib import Path

import msgspec
import numpy as np

from rfmodel.arrays import Complex
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.circuit import y_parameters
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import s_to_y
from rfmodel.models.fdsoi import BIAS_RESISTOR
from rfmodel.units import engineering
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs
from validation.output import panels, save, section, table
from validation.sets import TRUTH_COLUMNS, measured, truth_rows

TITLE = "Vanbrabant: the back gate of FD-SOI"
SETS = ("fdsoi",)


def run(data: Path, output: Path) -> str:
    folder = data / "fdsoi"
    sources = read_inputs(folder / "recipe.toml")
    coupled, independent = (
        extract(replace(sources, recipe=msgspec.structs.replace(sources.recipe, lines=lines))).card
        for lines in ("coupled", "independent")
    )
    figure, (conductance, capacitance) = panels(1, 2)
    rows = []
    for name, label, ring in (("a", "A", 0.0), ("b", "B", None), ("with_20k", "20 kohm, never fitted", 20e3)):
        m = measured(folder / f"{name}.s2p")
        true, modelled = s_to_y(m.s)[:, 1, 1], [_y22(card, m, ring) for card in (coupled, independent)]
        rows.append([label, *(100 * np.sqrt(np.mean((y.real / true.real - 1) ** 2)) for y in modelled)])
        (line,) = conductance.semilogx(m.frequency, 1e3 * modelled[0].real, label=label)
        capacitance.loglog(m.frequency, 1e15 * modelled[0].imag / (2 * np.pi * m.frequency))
        dots = {"marker": ".", "markersize": 2, "linestyle": "", "color": line.get_color()}
        conductance.semilogx(m.frequency, 1e3 * true.real, **dots)
        clear = np.abs(true.imag) > 5 * np.median(np.abs(true - modelled[0]))
        capacitance.loglog(m.frequency[clear], 1e15 * (true.imag / (2 * np.pi * m.frequency))[clear], **dots)
    conductance.set(xlabel="frequency (Hz)", ylabel="gd (mS)", ylim=(0.98e3 * true.real.min(), 1.6e3 * true.real.min()))
    capacitance.set(xlabel="frequency (Hz)", ylabel="Cdd (fF)")
    conductance.legend()
    return section(
        TITLE,
        "Simulated data (`fdsoi`) with coupled lines and made-up values, as the paper gives none. The direct Rg, Rd "
        "and Rs are by Bracale's method, and the fit keeps them.",
        table(TRUTH_COLUMNS, truth_rows(coupled, folder)),
        "The paper finds a step between 100 MHz and 10 GHz in both devices, and one more in B from about 300 kHz:",
        table(["Step", "At"], ((s.name, engineering(s.value, "Hz", 3)) for s in coupled.default_device.figures)),
        "The rms error of gd, analyser noise included, with the paper's independent lines and with coupled ones:",
        table(["Device", "Coupled (%)", "Independent (%)"], rows),
        save(figure, output, "vanbrabant", "gd and Cdd: the fit with coupled lines, and the data where above noise"),
    )


def _y22(card: ModelCard, measurement: Measurement, ring: float | None) -> Complex:
    """With this resistance from the ring to ground, or the fitted one."""
    values = {name: float(np.ravel(e.value)[0]) for name, e in card.default_device.estimates.items()}
    circuit = card.circuit.seen_from("g", "d").terminated("b", BIAS_RESISTOR)
    return y_parameters(circuit, values | ({} if ring is None else {"Rbg": ring}), measurement.frequency)[:, 1, 1]
