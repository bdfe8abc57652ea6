"""One device's elements as smooth surfaces over bias, through every fitted value."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.laws.grids import grids_of
from rfmodel.cards.laws.law import SMALLEST_RESISTANCE, Law, Laws, Patch, Term
from rfmodel.cards.laws.spline import Spline
from rfmodel.extraction.device import Device
from rfmodel.extraction.results import Estimate
from rfmodel.messages import Notice

_KNEES = np.array([1e3, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001])  # of an element's greatest value; the first is linear


def bias_laws(device: Device, names: Sequence[str]) -> tuple[Laws, list[Notice]]:
    biases = device.biases
    grids, notices = grids_of(biases)
    estimates = {name: device.estimates[name] for name in names}
    varying = [name for name, estimate in estimates.items() if np.ptp(estimate.value) > 0]
    laws = {name: Law((Term((0, 0), float(np.ravel(e.value)[0])),)) for name, e in estimates.items()}
    if varying:
        table = np.stack([estimates[name].value for name in varying], axis=-1)
        on_grids = [grid.values(biases, table) for grid in grids]
        patches = [grid.patch for grid in grids]
        for column, name in enumerate(varying):
            tables = [values[..., column] for values in on_grids]
            knee = best_knee(patches[-1], tables[-1], estimates[name].unit)
            surface = surfaces(patches, [unwarped(values, knee) for values in tables])
            laws[name] = Law((Term((0, 0), surface),), knee, floor=floor_of(estimates[name]))
    return Laws(tuple(grid.patch for grid in grids), laws), notices


def floor_of(estimate: Estimate) -> float:
    floor = estimate.floor if np.min(estimate.value) >= estimate.floor else -np.inf
    return max(floor, SMALLEST_RESISTANCE) if estimate.unit == "ohm" else floor


def surfaces(patches: Sequence[Patch], tables: Sequence[Real]) -> tuple[Real, ...]:
    """The spline coefficients that pass through the tables."""
    return tuple(p.vgs.through @ table @ p.vds.through.T for p, table in zip(patches, tables, strict=True))


def unwarped(values: Real, knee: float) -> Real:
    return np.arcsinh(values / knee) if knee else values


def warped(values: Real, knee: float) -> Real:
    return knee * np.sinh(np.clip(values, -30, 30)) if knee else values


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
