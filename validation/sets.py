"""The reference sets: running one, and setting its results beside the values that it was made from."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from rfmodel.arrays import Complex
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.formats import read_file
from rfmodel.measurement import Measurement
from rfmodel.units import engineering
from rfmodel.workflow.fitter import Fit
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs

TRUTH_COLUMNS = ("Element", "vgs, vds", "True", "Direct", "Off by", "Refined", "Off by", "Standard error")


def extracted(recipe: Path) -> Fit:
    return extract(read_inputs(recipe))


extracted_once = cache(extracted)
"""For the recipes that several parts use."""


def measured(path: Path) -> Measurement:
    return read_file(path).measurements[0]


def predicted(card: ModelCard, measurement: Measurement, bias: Sequence[float] | None = None) -> Complex:
    """The card's S in common source, at a measurement's frequencies and at its bias or this one."""
    vgs, vds = np.array([bias or (measurement.vgs, measurement.vds)], float).T
    return card.s_parameters(measurement.frequency, vgs, vds)[0]


def truth_rows(card: ModelCard, folder: Path) -> Iterator[list[str]]:
    """For `TRUTH_COLUMNS`, from the folder's ``truth.json``."""
    device = card.default_device
    for bias, values in json.loads((folder / "truth.json").read_text()).items():
        shared = bias == "fixed"
        row = 0 if shared else device.biases.tolist().index([float(volts) for volts in bias.split(",")])
        for name, true in values.items():
            e = device.estimates[name]
            direct, value, sigma = (np.broadcast_to(x, device.vgs.shape)[row] for x in (e.direct, e.value, e.sigma))
            cells = [cell for x in (direct, value) for cell in _beside(x, true, e.unit)]
            yield [name, "" if shared else bias, engineering(true, e.unit), *cells, f"{100 * sigma / true:.2g} %"]


def _beside(value: float, true: float, unit: str) -> tuple[str, str]:
    return (engineering(value, unit), f"{100 * (value / true - 1):+.2f} %") if np.isfinite(value) else ("-", "")
