"""Figures of merit of a two-port: fT, fmax and maximum gain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rfmodel.arrays import Complex, Real
from rfmodel.measurement.gains import gains
from rfmodel.measurement.parameters import s_to_y

_SEARCH = np.geomspace(1e-6, 1, 6 * 20 + 1)  # of the top frequency
_HALF_TOP, _TWENTIETH_OF_TOP, _OCTAVE = -7, -27, 6  # in its steps
_MOST_BEND = 0.1
_MEANINGLESS = 0.5  # a relative uncertainty that reaches zero within two of itself
_MOST_FMAX = 10
"""Times fT. An fmax extrapolated beyond that means that the circuit lacks the gate's loss, and no more."""

NO_GAIN = "the device has no gain"
NO_LOSS = "the fitted circuit has too little loss to bound it; that takes a wider band"
UNCERTAIN_FT = "the data do not tell the pads' capacitance from the gate's; de-embed the pads, or measure cold biases"
UNCERTAIN_FMAX = "the data do not determine the losses that set it; that takes a wider band, or cold biases"


@dataclass(frozen=True, eq=False)
class Merit:
    """Arrays over biases. A frequency that cannot be given is NaN, and has a reason."""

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
    ft_reason: NDArray[np.str_]
    """For each bias, why fT is missing; empty where it is given."""
    fmax_reason: NDArray[np.str_]


def merit(response: Callable[[Real], Complex], frequency: float, top: float, uncertainty: Real | None = None) -> Merit:
    """``response`` gives S ``[bias, frequency, 2, 2]``, which is trusted up to ``top``.

    ``uncertainty`` is ``[figure, bias]``: those of fT and fmax as shares, and that of the gain in dB.
    """
    gain = gains(s_to_y(response(np.append(top * _SEARCH, frequency))))
    ft_share, fmax_share, decibels = np.full((3, len(gain.loss)), np.nan) if uncertainty is None else uncertainty
    with np.errstate(all="ignore"):
        current = gain.current[:, :-1]
        mason = np.where(np.isnan(gain.loss), 0, np.maximum(gain.loss, 0) ** -0.5)[:, :-1]
        ft = top * _unity(current, _below_resonances(current))
        fmax = top * _unity(mason, mason[:, _HALF_TOP] * _SEARCH[_HALF_TOP])
    has_no_power_gain = np.isnan(fmax) & (mason[:, 0] < 1)
    is_lossless = ~(fmax <= top) & ~(fmax < _MOST_FMAX * ft)
    ft_reason = np.select([np.isnan(ft), ft_share > _MEANINGLESS], [NO_GAIN, UNCERTAIN_FT], "")
    fmax_reason = np.select(
        [has_no_power_gain, is_lossless, fmax_share > _MEANINGLESS], [NO_GAIN, NO_LOSS, UNCERTAIN_FMAX], ""
    )
    ft, fmax = np.where(ft_reason == "", ft, np.nan), np.where(fmax_reason == "", fmax, np.nan)
    uncertainties = ft_share * ft, fmax_share * fmax, decibels
    return Merit(ft, fmax, gain.most_db[:, -1], frequency, *uncertainties, ft_reason, fmax_reason)


def _unity(gain: Real, extrapolated: Real) -> Real:
    """Where an amplitude first falls below one, as a share of the top frequency; else where that is extrapolated.

    Past the band the circuit itself is no guide: its inductances resonate, and may hold the gain up far beyond.
    """
    level, rows = np.log(gain), np.arange(len(gain))
    after = (level < 0).argmax(axis=1)
    share = np.nan_to_num(level[rows, after - 1] / (level[rows, after - 1] - level[rows, after]), nan=1.0)
    inside = np.where(after > 0, _SEARCH[after - 1] * (_SEARCH[1] / _SEARCH[0]) ** share, np.nan)
    beyond = np.where(np.isfinite(extrapolated), np.maximum(extrapolated, 1), np.nan)
    return np.where((level < 0).any(axis=1), inside, beyond)


def _below_resonances(current: Real) -> Real:
    """f |h21| as a share of the top frequency, which is fT while |h21| falls at 20 dB a decade.

    It is taken at half the top, unless a package's leads have bent it there. Then it is taken where it is flattest.
    """
    product = (current * _SEARCH)[:, _TWENTIETH_OF_TOP : _HALF_TOP + 1]
    octaves = sliding_window_view(np.log(product), _OCTAVE + 1, axis=1)
    flattest = product[np.arange(len(product)), np.ptp(octaves, axis=-1).argmin(axis=1) + _OCTAVE // 2]
    return np.where(np.abs(product[:, -1] / flattest - 1) > _MOST_BEND, flattest, product[:, -1])
