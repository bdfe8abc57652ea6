"""One device's elements as smooth surfaces over bias, through every fitted value."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.laws.grids import grids_of
from rfmodel.cards.laws.law import SMALLEST_RESISTANCE, Law, Laws, Patch, Term
from rfmodel.cards.laws.spline import Hermite, Spline
from rfmodel.extraction.device import Device
from rfmodel.extraction.results import Estimate
from rfmodel.messages import Notice

_KNEES = np.array([1e3, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001])  # of an element's greatest value; the first is linear
_RESOLVING_NODES = 8
_RINGING, _FAINT = 0.05, 0.2
"""The overshoot that counts, as a share of the value there plus `_FAINT` times the element's high values."""


def bias_laws(device: Device, names: Sequence[str]) -> tuple[Laws, list[Notice]]:
    biases = device.biases
    grids, notices = grids_of(biases)
    patches = [grid.patch for grid in grids]
    estimates = {name: device.estimates[name] for name in names}
    varying = [name for name, estimate in estimates.items() if np.ptp(estimate.value) > 0]
    laws = {name: Law((Term((0, 0), float(np.ravel(e.value)[0])),)) for name, e in estimates.items()}
    if varying:
        table = np.stack([estimates[name].value for name in varying], axis=-1)
        on_grids = [grid.values(biases, table) for grid in grids]
        errors = np.stack(
            [np.minimum(estimates[name].sigma, np.ptp(estimates[name].value)) for name in varying], axis=-1
        )
        knees = [best_knee(patches[-1], on_grids[-1][..., k], estimates[name].unit) for k, name in enumerate(varying)]
        patches = [
            _without_ringing(grid.patch, values, grid.values(biases, errors), np.array(knees))
            for grid, values in zip(grids, on_grids, strict=True)
        ]
        for column, (name, knee) in enumerate(zip(varying, knees, strict=True)):
            surface = surfaces(patches, [unwarped(values[..., column], knee) for values in on_grids])
            laws[name] = Law((Term((0, 0), surface),), knee, floor=floor_of(estimates[name]))
    return Laws(tuple(patches), laws), notices


def _without_ringing(patch: Patch, values: Real, errors: Real, knees: Real) -> Patch:
    """An axis becomes `Hermite` if it has few nodes, or if the B-spline leaves the range of two neighbouring values.

    Arrays are ``[vgs node, vds node, element]``. The B-spline is kept where it can be, being half the size.
    """
    axes = []
    for spline, axis in ((patch.vgs, 0), (patch.vds, 1)):
        own, sigma = np.moveaxis(values, axis, 0), np.moveaxis(errors, axis, 0)
        rings = 2 < len(own) < _RESOLVING_NODES
        if len(own) >= _RESOLVING_NODES:
            weights = spline.weights(np.convolve(spline.nodes, [0.5, 0.5], "valid"))
            halfway = warped(np.tensordot(weights, spline.coefficients(unwarped(own, knees)), 1), knees)
            beyond = np.abs(halfway - (own[1:] + own[:-1]) / 2) - np.abs(own[1:] - own[:-1]) / 2
            level = np.abs(halfway) + _FAINT * np.quantile(np.abs(own), 0.9, axis=(0, 1))
            rings = bool((beyond > _RINGING * level + sigma[1:] + sigma[:-1]).any())
        axes.append(Hermite(spline.nodes) if rings else spline)
    return Patch(*axes)


def floor_of(estimate: Estimate) -> float:
    floor = estimate.floor if np.min(estimate.value) >= estimate.floor else -np.inf
    return max(floor, SMALLEST_RESISTANCE) if estimate.unit == "ohm" else floor


def surfaces(patches: Sequence[Patch], tables: Sequence[Real]) -> tuple[Real, ...]:
    """The spline coefficients that pass through the tables."""
    return tuple(p.vgs.coefficients(p.vds.coefficients(table.T).T) for p, table in zip(patches, tables, strict=True))


def unwarped(values: Real, knee: float | Real) -> Real:
    return np.where(knee, np.arcsinh(values / np.where(knee, knee, 1.0)), values)


def warped(values: Real, knee: float | Real) -> Real:
    return np.where(knee, knee * np.sinh(np.clip(values, -30, 30)), values)


def best_knee(patch: Patch, table: Real, unit: str) -> float:
    """The scale, between linear and logarithmic, that interpolates best.

    A conductance that turns on exponentially rings on a linear scale; one that starts from zero, on a logarithmic one.
    Each row and column could have a scale of its own, so the one for all is that which comes nearest to theirs.
    """
    top = float(np.abs(table).max())
    axes = [(spline, lines) for spline, lines in ((patch.vgs, table), (patch.vds, table.T)) if len(spline.nodes) > 2]
    if not top or not axes or unit != "S":  # only conductances span decades that matter
        return 0.0
    knees = top * _KNEES[:, None, None]
    misses = np.zeros(len(_KNEES))
    for spline, lines in axes:
        halfway = spline.weights(np.convolve(spline.nodes, [0.5, 0.5], "valid")) @ spline.through
        own = _mapped(halfway, lines, _own_knees(spline, lines, top))
        misses += _relative_squares(_mapped(halfway, lines, knees), own, top).mean(axis=(1, 2))
    # The gentlest warp that is about as good as the best.
    best = int((misses <= 1.1 * misses.min() + 1e-12).argmax())
    return float(top * _KNEES[best]) if best else 0.0


def _own_knees(spline: Spline, lines: Real, top: float) -> Real:
    """For each column, the knee with which the neighbours predict each node best."""
    knees = _KNEES[:, None, None] * (np.abs(lines).max(axis=0) + 1e-6 * top)
    misses = _relative_squares(_mapped(_from_neighbours(spline.nodes), lines, knees), lines, top).sum(axis=1)
    return knees[misses.argmin(axis=0), 0, np.arange(lines.shape[1])]


def _mapped(matrix: Real, lines: Real, knees: Real) -> Real:
    return knees * np.sinh(np.clip(matrix @ np.arcsinh(lines / knees), -30, 30))


def _relative_squares(guess: Real, truth: Real, top: float) -> Real:
    return ((guess - truth) / (np.abs(truth) + 0.01 * top)) ** 2


@lru_cache(maxsize=8)
def _from_neighbours(nodes: tuple[float, ...]) -> Real:
    """The matrix that predicts each inner node from a polynomial through up to four others."""
    x = np.array(nodes)
    matrix = np.eye(len(x))
    for k in range(1, len(x) - 1):
        first = max(min(k - 2, len(x) - 5), 0)
        others = [j for j in range(first, min(first + 5, len(x))) if j != k]
        matrix[k] = 0
        matrix[k, others] = np.linalg.inv(np.vander(x[others] - x[k]))[-1]
    return matrix
