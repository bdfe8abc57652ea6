"""Transistors whose current contradicts their stated size, by comparison with the other devices.

In strong inversion, the current of one square of channel, k = Id L / W, follows 1 / k = a + b / L with a, b >= 0:
velocity saturation and series resistance only lower it as the gate shrinks. Narrow gates, stress and the threshold's
roll-up move k by some tens of percent. A wrong width, length or count of copies moves it by a factor.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rfmodel.arrays import Real, evenly

_AGREES = np.log(1.4)
_CONTRADICTS = np.log(2.0)
_CONTRADICTS_OUTSIDE = np.log(3.0)  # the edges of the narrowest gates can carry as much as their middle
_GROSS = np.log(8.0)
_FEWEST = 4  # devices that must agree before one is accused
_MAJORITY = 1.8  # devices that agree, for each one that does not
_STRONG_INVERSION = 3e-6  # amperes a square; below it the current follows the threshold, and not the size
_MOST_ANCHORS = 40


@dataclass(frozen=True, eq=False)
class SizedCurrents:
    """One device at one temperature."""

    width: float
    length: float
    biases: Real
    """``[point, (vgs, vds, vbs)]``, with the signs of an n-channel device."""
    current: Real


def mislabelled(devices: Sequence[SizedCurrents]) -> tuple[dict[int, float], bool]:
    """By place in the list, the ratio of a device's current to what the largest group of devices implies.

    And whether that group is so large a majority that the others must be wrong.
    """
    currents = _at_common_bias(devices)
    places = np.flatnonzero(currents > 0)
    if len(places) < 2:
        return {}, False
    width, length = np.array([(devices[k].width, devices[k].length) for k in places.tolist()]).T
    per_square = currents[places] * length / width
    if np.median(per_square) < _STRONG_INVERSION:
        return {}, False
    excess = _excess_over_consensus(length, per_square)
    agreeing = np.abs(excess) < _AGREES
    # Beyond the sizes that agree, the curve is an extrapolation.
    is_outside = (width < width[agreeing].min()) | (length < length[agreeing].min()) | (length > length[agreeing].max())
    contradicting = np.abs(excess) > np.where(is_outside, _CONTRADICTS_OUTSIDE, _CONTRADICTS)
    # Devices that are wrong by a decade scatter widely, and are no rival to a group that agrees.
    rivals = np.sum(contradicting & (np.abs(excess) < _GROSS))
    is_clear = agreeing.sum() >= max(_FEWEST, _MAJORITY * rivals) and agreeing.sum() > contradicting.sum()
    return dict(zip(places[contradicting].tolist(), np.exp(excess[contradicting]).tolist(), strict=True)), bool(
        is_clear
    )


def _at_common_bias(devices: Sequence[SizedCurrents]) -> Real:
    """At the highest vgs, and then vds, that most devices were measured at. Zero for the others."""
    tables = []
    for device in devices:
        rows = (np.abs(device.biases[:, 2]) < 1e-3) & (device.biases[:, 1] > 0.01)
        biases = map(tuple, device.biases[rows, :2].round(2).tolist())
        tables.append(dict(zip(biases, np.abs(device.current[rows]).tolist(), strict=True)))
    counts = Counter(bias for table in tables for bias in table)
    most = max(counts.values(), default=0)
    bias = max((bias for bias, count in counts.items() if count >= 0.8 * most), default=())
    return np.array([table.get(bias, 0.0) for table in tables])


def _excess_over_consensus(length: Real, per_square: Real) -> Real:
    """ln(k / curve), for the curve through one or two of the devices that the most others agree with."""
    anchors = np.argsort(length, kind="stable")[evenly(len(length), _MOST_ANCHORS)]
    curves = [(1 / per_square[k], 0.0) for k in anchors]
    for short, long in combinations(anchors, 2):
        if length[long] > 1.1 * length[short]:
            b = (1 / per_square[short] - 1 / per_square[long]) / (1 / length[short] - 1 / length[long])
            b = np.clip(b, 0, length[long] / per_square[long])
            curves.append((1 / per_square[long] - b / length[long], b))
    excesses = np.log([per_square * (a + b / length) for a, b in curves])
    return excesses[np.minimum(np.abs(excesses), _AGREES).sum(axis=1).argmin()]
