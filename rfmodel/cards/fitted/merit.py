"""Figures of merit of a two-port: fT, fmax and maximum gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.measurement.parameters import s_to_y

_SEARCH = np.geomspace(1e-6, 1, 6 * 20 + 1)  # of the top frequency
_EXTRAPOLATED_FROM = -7  # at half of it


@dataclass(frozen=True, eq=False)
class Merit:
    """Arrays over biases. A frequency is NaN where there is no gain, or no loss to bound it."""

    ft: Real
    """Where the current gain |h21| is one, in Hz."""
    fmax: Real
    """Where Mason's unilateral gain is one, in Hz."""
    max_gain_db: Real
    """At ``frequency``: the maximum available gain, or the maximum stable gain where K < 1."""
    frequency: float


def merit(response: Callable[[Real], Complex], frequency: float, top: float) -> Merit:
    """``response`` gives S ``[bias, frequency, 2, 2]``, which is trusted up to ``top``."""
    y = s_to_y(response(np.append(top * _SEARCH, frequency)))
    y11, y12, y21, y22 = y[..., 0, 0], y[..., 0, 1], y[..., 1, 0], y[..., 1, 1]
    with np.errstate(all="ignore"):
        loss = 4 * (y11.real * y22.real - y12.real * y21.real)
        mason = np.where(loss > 0, np.abs(y21 - y12) / np.sqrt(loss), np.where(np.abs(y21) > np.abs(y12), np.inf, 0))
        k = np.maximum((2 * y11.real * y22.real - (y12 * y21).real) / np.abs(y12 * y21), 1)
        gain = 10 * np.log10(np.abs(y21 / y12) / (k + np.sqrt(k**2 - 1)))
        return Merit(top * _unity(np.abs(y21 / y11)[:, :-1]), top * _unity(mason[:, :-1]), gain[:, -1], frequency)


def _unity(gain: Real) -> Real:
    """Where an amplitude first falls below one. Past the band it is taken to fall at 20 dB a decade.

    The circuit itself is no guide there: its inductances resonate, and may hold the gain up far beyond.
    """
    level, rows = np.log(gain), np.arange(len(gain))
    after = (level < 0).argmax(axis=1)
    share = np.nan_to_num(level[rows, after - 1] / (level[rows, after - 1] - level[rows, after]), nan=1.0)
    inside = np.where(after > 0, _SEARCH[after - 1] * (_SEARCH[1] / _SEARCH[0]) ** share, np.nan)
    beyond = np.maximum(gain[:, _EXTRAPOLATED_FROM] * _SEARCH[_EXTRAPOLATED_FROM], 1)
    return np.where((level < 0).any(axis=1), inside, np.where(np.isfinite(beyond), beyond, np.nan))
