"""Figures of merit of a two-port: fT, fmax and maximum gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.measurement.gains import gains
from rfmodel.measurement.parameters import s_to_y

_SEARCH = np.geomspace(1e-6, 1, 6 * 20 + 1)  # of the top frequency
_EXTRAPOLATED_FROM = -7  # at half of it
_MEANINGLESS = 0.5  # a relative uncertainty that reaches zero within two of itself
_MOST_FMAX = 10
"""Times fT. An fmax extrapolated beyond that means that the circuit lacks the gate's loss, and no more."""


@dataclass(frozen=True, eq=False)
class Merit:
    """Arrays over biases. A frequency is NaN where there is no gain, no loss to bound it, or too much doubt."""

    ft: Real
    """Where the current gain |h21| is one, in Hz."""
    fmax: Real
    """Where Mason's unilateral gain is one, in Hz."""
    max_gain_db: Real
    """At ``frequency``: the maximum available gain, or the maximum stable gain where K < 1."""
    frequency: float
    ft_uncertainty: Real
    fmax_uncertainty: Real
    max_gain_db_uncertainty: Real


def merit(response: Callable[[Real], Complex], frequency: float, top: float, doubt: Real | None = None) -> Merit:
    """``response`` gives S ``[bias, frequency, 2, 2]``, which is trusted up to ``top``.

    ``doubt`` is ``[figure, bias]``: the uncertainties of fT and fmax as shares, and that of the gain in dB.
    """
    found = gains(s_to_y(response(np.append(top * _SEARCH, frequency))))
    doubt = np.full((3, len(found.loss)), np.nan) if doubt is None else doubt
    with np.errstate(all="ignore"):
        mason = np.where(np.isnan(found.loss), 0, np.maximum(found.loss, 0) ** -0.5)
        ft, fmax = top * _unity(found.current[:, :-1]), top * _unity(mason[:, :-1])
    is_lossless = (fmax > top) & ~(fmax < _MOST_FMAX * ft)
    ft = np.where(doubt[0] > _MEANINGLESS, np.nan, ft)
    fmax = np.where(is_lossless | (doubt[1] > _MEANINGLESS), np.nan, fmax)
    return Merit(ft, fmax, found.most_db[:, -1], frequency, doubt[0] * ft, doubt[1] * fmax, doubt[2])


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
