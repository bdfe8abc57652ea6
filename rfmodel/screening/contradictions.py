"""Biases that contradict the rest of their sweep: mislabelled, compressed or oscillating.

A transistor's sharp features, such as its threshold and its knee, run along whole lines of the grid, so some way of
predicting a bias from its neighbours always works. A bad bias defeats them all, where those around it do not.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real, distinct, evenly
from rfmodel.extraction.job import Group, Job
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import Notice, warning

_FEWEST_BIASES, _FREQUENCIES = 7, 8
_LEAST_MISS = 0.03
"""A smaller relative miss in S does no harm."""
_STANDS_OUT, _STANDS_OUT_IF_CONFIRMED = 8.0, 2.0
"""Times the misses around it: on that evidence alone, and where the drain current says the same."""
_DISPERSION_VARIES = 1.2
"""The factor by which RF gm over DC gm may leave the range that the neighbours have."""
_SLOPE_SHOWS = 0.1  # of the greatest gm
_STENCILS = ((-1, 1), (-2, -1, 1, 2), (-2, -1, 1), (-1, 1, 2), (-1, -2), (1, 2), (-1, -2, -3), (1, 2, 3))
_REACH = 3
_MOST_SHARE = 0.1  # where more biases than this stand out, the sweep is too coarse to judge


@dataclass(frozen=True, eq=False)
class _Sweep:
    """A group's measurements on their grid."""

    axes: tuple[Real, Real]
    places: tuple[Index, Index]

    def on_grid(self, values: Complex) -> Complex:
        """With NaN in the holes."""
        grid = np.full((*map(len, self.axes), *values.shape[1:]), np.nan, values.dtype)
        grid[self.places] = values
        return grid

    def near(self, grid: Complex, steps: tuple[int, int]) -> Complex:
        """For each measurement, the entry so many steps of vgs and of vds away."""
        rows, columns = (place + step for place, step in zip(self.places, steps, strict=True))
        inside = (rows >= 0) & (rows < grid.shape[0]) & (columns >= 0) & (columns < grid.shape[1])
        entries = grid[rows * inside, columns * inside]
        entries[~inside] = np.nan
        return entries

    def volts(self, axis: int, step: int) -> Real:
        return np.pad(self.axes[axis], _REACH, constant_values=np.nan)[self.places[axis] + step + _REACH]

    def predictions(self, values: Complex) -> Iterator[Complex]:
        """By polynomials along each axis, and by completing each rectangle of the grid."""
        grid = self.on_grid(values)
        for axis, stencil in product(range(2), _STENCILS):
            volts, total = {k: self.volts(axis, k) for k in (0, *stencil)}, np.zeros_like(values)
            for k in stencil:
                weight = np.prod([(volts[0] - volts[j]) / (volts[k] - volts[j]) for j in stencil if j != k], axis=0)
                total += weight[:, None, None] * self.near(grid, (0, k) if axis else (k, 0))
            yield total
        for i, j in product((-1, 1), repeat=2):
            yield self.near(grid, (i, 0)) + self.near(grid, (0, j)) - self.near(grid, (i, j))

    def around(self, values: Real) -> Real:
        """``[neighbour, measurement]``: of the eight that touch it, or the four nearest along a single line."""
        spans = [
            (0,) if len(axis) == 1 else (-1, 0, 1) if min(map(len, self.axes)) > 1 else range(-2, 3)
            for axis in self.axes
        ]
        grid = self.on_grid(values)
        return np.array([self.near(grid, (i, j)) for i, j in product(*spans) if i or j])


@np.errstate(all="ignore")
def contradictions(job: Job) -> tuple[Mask, list[Notice]]:
    """The biases to leave out, and a warning for each."""
    odd, notices = np.zeros(len(job.biases), bool), []
    for group in (group for group in job.groups if len(group.members) >= _FEWEST_BIASES):
        suspects = list(_odd_ones(job, group))
        if len(suspects) <= max(1, _MOST_SHARE * len(group.members)):
            for k, evidence in suspects:
                m, odd[group.bias[k]] = group.members[k], True
                notices.append(
                    warning(
                        f"{m.source}: the bias vgs = {m.vgs:g} V, vds = {m.vds:g} V contradicts the sweep: {evidence}. "
                        "It may be mislabelled, compressed or oscillating, and is left out of the card"
                    )
                )
    return odd, notices


def _odd_ones(job: Job, group: Group) -> Iterator[tuple[int, str]]:
    vgs, vds = job.biases[group.bias].T
    axes = distinct(vgs), distinct(vds)
    if len(axes[0]) * len(axes[1]) > 4 * len(vgs):  # no grid
        return
    sweep = _Sweep(axes, (np.searchsorted(axes[0], vgs), np.searchsorted(axes[1], vds)))
    picks = evenly(len(group.frequency), _FREQUENCIES + 2)
    s = group.s[:, picks[1:-1] if len(picks) > 2 else picks]
    traces = s.reshape(*s.shape[:2], -1)
    # A trace that is small here, as S21 is in the off state, counts against a part of its size elsewhere.
    size = np.linalg.norm(traces, axis=1)
    size = np.maximum(size, size.max(axis=0) / 4)
    each = [(np.linalg.norm(guess - traces, axis=1) / size).max(axis=1) for guess in sweep.predictions(traces)]
    miss = np.fmin.reduce(each)
    around = sweep.around(miss)
    usual = np.fmax.reduce(around)
    at_rf, at_dc, disagrees = _against_current(sweep, group, s[:, 0])
    # The drain's first and last lines, and the gate's, are only extrapolated to: there the current must agree.
    is_inner = np.isfinite(each[0]) | np.isfinite(each[len(_STENCILS)])
    stands_out = (is_inner & (miss > _STANDS_OUT * usual)) | (disagrees & (miss > _STANDS_OUT_IF_CONFIRMED * usual))
    for k in np.flatnonzero(stands_out & (miss > _LEAST_MISS)):
        evidence = f"its S-parameters are {100 * miss[k]:.0f} % from what its neighbours predict"
        slopes = f", and its gm is {1e3 * at_rf[k]:.3g} mS where the drain current's slope is {1e3 * at_dc[k]:.3g} mS"
        yield int(k), evidence + (slopes if disagrees[k] else "")


def _against_current(sweep: _Sweep, group: Group, s: Complex) -> tuple[Real, Real, Mask]:
    """gm at a low frequency, the slope dId/dvgs, and where their ratio is unlike any neighbour's.

    Dispersion makes the two differ, but smoothly over bias.
    """
    y = s_to_y(s)
    at_rf = np.abs(y[:, 1, 0] - y[:, 0, 1])
    current = sweep.on_grid(np.array([m.drain_current for m in group.members], float))
    if len(sweep.axes[0]) < 3:
        return at_rf, at_rf * np.nan, np.zeros(len(at_rf), bool)
    at_dc = np.abs(np.gradient(current, sweep.axes[0], axis=0, edge_order=2))[sweep.places]
    ratio = at_rf / at_dc
    around = sweep.around(ratio)
    outside = (ratio > _DISPERSION_VARIES * np.fmax.reduce(around)) | (
        _DISPERSION_VARIES * ratio < np.fmin.reduce(around)
    )
    return at_rf, at_dc, outside & (np.maximum(at_rf, at_dc) > _SLOPE_SHOWS * at_rf.max())
