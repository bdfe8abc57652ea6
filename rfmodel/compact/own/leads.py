"""The leads and pads of a FET without a body, as parameters of the fit."""

from collections.abc import Iterator, Sequence
from math import log

import numpy as np

from rfmodel.arrays import Z0
from rfmodel.compact.experiments import Scattering
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import UNSTATED, lead_at
from rfmodel.measurement.parameters import s_to_y

_SCALING = {"Rg": (-1, 1), "Rd": (-1, -1), "Rs": (-1, -1)}
"""The powers of the fingers and of their width. The inductances and the pads belong to the fixture, and have none."""
_UNITS = {"R": "ohm", "L": "H", "C": "F"}
_SERIES, _SMALL, _NEGLIGIBLE = 0.25, 0.05, 1e-4  # of what would dominate the device
_MOST = 20
_LEAST_RESISTANCE = 2e-3  # ohms; simulators take less for a short
_PRIOR_FACTOR = 5.0


def lead_parameters(names: Sequence[str], sweep: Scattering) -> Iterator[FitParameter]:
    """Each starts small beside the device of this sweep. Its value is the one at that device's size."""
    y, omega, size = np.abs(s_to_y(sweep.s)), 2 * np.pi * sweep.frequency, sweep.structure.size
    capacitance = float(np.median(y[:, omega > 0, 0, 0] / omega[omega > 0]))
    top = float(omega.max())
    reactance = 1 / (top * capacitance)
    conductance = float(np.median(y[:, :, 1].max(axis=-1), axis=1).max())
    dominant = {"R": min(reactance, 1 / conductance), "L": min(reactance, 2 * Z0) / top, "C": capacitance}
    most = {
        "R": _MOST * max(reactance, 1 / conductance),
        "L": _MOST * max(reactance, Z0) / top,
        "C": 2 * capacitance,
    }
    for name in names:
        fingers, width = _SCALING.get(name, (0, 0))
        if size.finger_width == UNSTATED:  # then fingers are whole copies
            width = 0
        lead = ((1 / lead_at([(1, fingers, width, 0)], size), fingers, width, 0),)
        low = _NEGLIGIBLE * dominant[name[0]]
        if name[0] == "R":
            low = max(low, _LEAST_RESISTANCE)
        yield FitParameter(
            name,
            "network",
            start=max((_SERIES if name[0] == "R" else _SMALL) * dominant[name[0]], 2 * low),
            spread=log(_PRIOR_FACTOR),
            is_product=True,
            low=low,
            neutral=low,
            high=most[name[0]],
            unit=_UNITS[name[0]],
            lead=lead,
            moves_current=name in ("Rd", "Rs"),
        )
