"""What the neighbouring biases expect of an element, so that a weakly determined one does not wander.

The expectation is only as firm as the neighbours' agreement, so a sharp and well measured change is left alone.
"""

from dataclasses import replace

import numpy as np

from rfmodel.arrays import Index, Real
from rfmodel.fit.problem import Unknowns
from rfmodel.fit.solver import Minimum, Objective, minimise
from rfmodel.fit.uncertainty import curvature_errors

_LATITUDE = 0.05  # of its size: how far an element may always stray from its neighbours
_REACHES = 1.0, 4.0  # in grid steps; the wide one counts only where noise hides any change
_ALLOWED_SHARE, _ALLOWED_COST = 0.03, 0.5
_MOST_CELLS = 128


def smoothed(objective: Objective, minimum: Minimum, coordinates: Real) -> Real:
    """The minimum, moved towards its neighbours as far as that leaves each bias's own fit about as good."""
    x, gram, biases = minimum.x[0].copy(), minimum.gram[0], np.arange(len(coordinates))
    objective = objective.with_shared_held(minimum.x[0])
    columns = objective.unknowns.free_columns
    if gram.shape[-1] != len(columns) + 1:
        gram = objective.quadratic(x, biases, columns)
    leaning = _leaning(objective.unknowns, x, curvature_errors(objective.unknowns, gram[:, :-1, :-1]), coordinates)
    data_gram = gram - objective.prior(x, biases, columns)
    for _ in range(4):
        objective, start, before = replace(objective, unknowns=leaning), minimum.x[0, biases], data_gram[biases, -1, -1]
        first = data_gram[biases] + objective.prior(start, biases, columns)
        moved = minimise(objective, start[None], 1e-4, 60, biases=biases, first_gram=first)
        x[biases] = moved.x[0]
        rise = moved.cost[0] - objective.prior(moved.x[0], biases, columns)[:, -1, -1] - before
        allowed = _ALLOWED_SHARE * before + _ALLOWED_COST
        if not (too_far := rise > allowed).any():
            break
        biases, weight = biases[too_far], leaning.prior_weight.copy()
        weight[biases] *= (allowed[too_far] / rise[too_far])[:, None] / 2
        leaning = replace(leaning, prior_weight=weight)
    return x


def _leaning(unknowns: Unknowns, x: Real, errors: Real, coordinates: Real) -> Unknowns:
    """``coordinates`` is ``[bias, axis]``; ``x`` and ``errors`` are ``[bias, parameter]``."""
    variance = np.minimum(errors, 1e3) ** 2
    known = 1 / (variance + (_LATITUDE * x) ** 2 + 1e-12)
    size = np.abs(x * known).sum(axis=0) / known.sum(axis=0)
    trust = 1 / (variance + (_LATITUDE * size) ** 2 + np.sort(variance, axis=0)[len(x) // 5] + 1e-12)
    moments = np.stack([trust, trust * x, trust * x**2, trust * variance])
    weight, pull = np.zeros((2, *x.shape))
    for reach in _REACHES:
        total, first, second, scatter = _nearby_sums(moments, coordinates, reach)
        mean = first / total
        real_spread = np.maximum((second - 2 * scatter) / total - mean**2, 0)
        width = real_spread + len(_REACHES) * (_LATITUDE * mean) ** 2 + 1 / total + 1e-12
        weight, pull = weight + 1 / width, pull + mean / width
    return replace(
        unknowns,
        prior_mean=np.where(unknowns.shared, unknowns.prior_mean, pull / weight),
        prior_weight=np.where(unknowns.shared, unknowns.prior_weight, weight),
    )


def _nearby_sums(quantities: Real, coordinates: Real, reach: float) -> Real:
    """Sums over all biases, fading with the number of grid steps. The long tail reaches across blind regions."""
    (rows, row_kernel), (columns, column_kernel) = (_cells(axis, reach) for axis in coordinates.T)
    grid = np.zeros((len(row_kernel), len(column_kernel), len(quantities), quantities.shape[-1]))
    np.add.at(grid, (rows, columns), quantities.swapaxes(0, 1))
    return np.moveaxis((row_kernel @ np.moveaxis(grid, (0, 1), (2, 3)) @ column_kernel)[:, :, rows, columns], 1, 2)


def _cells(axis: Real, reach: float) -> tuple[Index, Real]:
    distinct, rank = np.unique(axis, return_inverse=True)
    count = min(len(distinct), _MOST_CELLS)
    steps = np.subtract.outer(np.arange(count), np.arange(count))
    return rank * count // len(distinct), (1 + (steps / reach) ** 2 / 3) ** -3.0
