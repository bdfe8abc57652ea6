"""Capacitors whose values contradict their stated size.

In inversion or accumulation a gate has C = Cox W L + Cedge W. Cox is one number for the whole process, and the overlap
and fringe of both edges are under 1 fF a micron. So each capacitor confines Cox to an interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_MOST_EDGE = 1e-9  # F/m
_LEEWAY = 1.2  # for the depletion of the gate and the thickness of the channel, which differ between sweeps
_POSSIBLE_OXIDE = (2e-5, 6e-2)  # F/m²: 1.7 um to 0.6 nm of silicon dioxide
_POSSIBLE_JUNCTION = (5e-6, 2e-2)  # F/m²


@dataclass(frozen=True)
class GateCapacitor:
    width: float
    length: float
    greatest: float
    """Its capacitance in inversion or accumulation."""

    @property
    def per_area(self) -> float:
        return self.greatest / (self.width * self.length)

    @property
    def oxide_range(self) -> tuple[float, float]:
        return (self.per_area - _MOST_EDGE / self.length) / _LEEWAY, self.per_area * _LEEWAY


def contradicting(capacitors: Sequence[GateCapacitor]) -> tuple[list[int], float | None]:
    """The places of those that contradict physics or the majority, and the majority's capacitance per area.

    Without a majority that is None, and the places are those that contradict each other.
    """
    low, high = np.array([capacitor.oxide_range for capacitor in capacitors]).reshape(-1, 2).T
    is_possible = (high > _POSSIBLE_OXIDE[0]) & (low < _POSSIBLE_OXIDE[1])
    if not is_possible.any():
        return list(range(len(capacitors))), 0.0
    # Each capacitor proposes its own capacitance per area, and the proposal that most intervals hold wins.
    per_area = np.array([capacitor.per_area for capacitor in capacitors])
    shares = (low <= per_area[is_possible, None]) & (per_area[is_possible, None] <= high) & is_possible
    largest = shares[shares.sum(axis=1) == shares.sum(axis=1).max()]
    if 2 * largest[0].sum() <= is_possible.sum():
        return np.flatnonzero(~largest.all(axis=0)).tolist(), None
    agreeing = largest.any(axis=0)
    return np.flatnonzero(~agreeing).tolist(), float(np.median(per_area[agreeing]))


def is_possible_junction(area: float, perimeter: float, capacitance: float) -> bool:
    """Whether any doping gives a junction of this size this capacitance."""
    return _POSSIBLE_JUNCTION[0] * area < capacitance < _POSSIBLE_JUNCTION[1] * area + 2 * _MOST_EDGE * perimeter
