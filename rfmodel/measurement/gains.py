"""The gains of a two-port, from its Y-parameters ``[..., port, port]``. Further ports count as grounded."""

from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Complex, Real


class Gains(NamedTuple):
    current: Real
    """|h21| = |Y21 / Y11|"""
    loss: Real
    """One over Mason's unilateral gain: 4 (G11 G22 - G12 G21) / |Y21 - Y12|²"""
    most_db: Real
    """The maximum available gain, or the maximum stable gain where K < 1."""


@np.errstate(all="ignore")
def gains(y: Complex) -> Gains:
    y11, y12, y21, y22 = y[..., 0, 0], y[..., 0, 1], y[..., 1, 0], y[..., 1, 1]
    k = np.maximum((2 * y11.real * y22.real - (y12 * y21).real) / np.abs(y12 * y21), 1)
    return Gains(
        np.abs(y21 / y11),
        4 * (y11.real * y22.real - y12.real * y21.real) / np.abs(y21 - y12) ** 2,
        10 * np.log10(np.abs(y21 / y12) / (k + np.sqrt(k**2 - 1))),
    )
