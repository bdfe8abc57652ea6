"""Glitches, found without a model: single frequencies that their smooth neighbours do not predict.

An equivalent circuit's fit repeats this search on its residuals, where it sees smaller ones: see `fit.glitches`.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real, median
from rfmodel.measurement import Measurement
from rfmodel.messages import Notice, listing, warning
from rfmodel.units import engineering

_NEIGHBOURS = 8
_STANDS_OUT = 6.0  # times the roughness of the trace around it
_SMALLEST = 0.02  # of the trace's level
_BEYOND_TRUNCATION = 3.0  # times the difference between the two predictions
_FAR_BELOW = 3.0
"""Traps and substrates may well set apart a lowest frequency that lies this far below the next."""


def without_glitches(frequency: Real, s: Complex) -> Mask:
    """``[bias, frequency]``, false at a glitch, of S ``[bias, frequency, port, port]``."""
    count = len(frequency)
    if count <= _NEIGHBOURS:
        return np.ones(s.shape[:2], bool)
    traces, points = np.moveaxis(s, 1, -1), np.arange(count)
    # The neighbours of each point, without itself: as many on each side as the ends allow.
    first = np.clip(points - _NEIGHBOURS // 2, 0, count - _NEIGHBOURS - 1)
    around = first[:, None] + np.arange(_NEIGHBOURS)
    around += around >= points[:, None]
    nearest = np.take_along_axis(around, np.abs(around - points[:, None]).argsort(axis=1, kind="stable")[:, :4], axis=1)
    error, gain = _polynomial_error(frequency, traces, points, nearest)
    miss = np.abs(error)
    # Where steps are coarse, as at the ends of a short sweep, a parabola and a cubic disagree, and neither is a judge.
    truncation = np.abs(error - _polynomial_error(frequency, traces, points, nearest[:, :3])[0])
    roughness = np.broadcast_to(median(miss / gain)[..., None], miss.shape)
    for k in range(_NEIGHBOURS - 4):
        through = around[:, [k, k + 1, k + 3, k + 4]]
        others, others_gain = _polynomial_error(frequency, traces, around[:, k + 2], through)
        roughness = np.maximum(roughness, np.abs(others) / others_gain)
    level = np.sqrt((np.abs(traces) ** 2).mean(axis=-1, keepdims=True))
    least = np.maximum(_SMALLEST * level, _BEYOND_TRUNCATION * truncation)
    stands_out = (miss / gain > _STANDS_OUT * roughness) & (miss > least)
    if frequency[0] > 0:  # near a pole, a trace that turns too fast for a cubic in f still follows one in log f
        stands_out &= np.abs(_polynomial_error(np.log(frequency), traces, points, nearest)[0]) > miss / 2
    is_glitch = stands_out.any(axis=(1, 2))
    is_glitch[:, 0] &= frequency[1] < _FAR_BELOW * frequency[0]
    return ~is_glitch


def _polynomial_error(frequency: Real, traces: Complex, points: Index, through: Index) -> tuple[Complex, Real]:
    """Each point less the polynomial through some others, and the factor by which noise shows in that."""
    nodes, count = frequency[through], through.shape[1]
    weights = np.ones(nodes.shape)
    for i, j in np.argwhere(~np.eye(count, dtype=bool)):  # Lagrange's
        weights[:, i] *= (frequency[points] - nodes[:, j]) / (nodes[:, i] - nodes[:, j])
    predicted = sum(weights[:, i] * traces[..., through[:, i]] for i in range(count))
    return traces[..., points] - predicted, np.sqrt(1 + (weights**2).sum(axis=1))


def glitch_warnings(measurements: Iterable[tuple[Measurement, Mask]]) -> Iterator[Notice]:
    """One for each file. A measurement comes with the mask of its frequencies that were used."""
    glitches: dict[str, set[float]] = {}
    for measurement, used in measurements:
        if not used.all():
            glitches.setdefault(measurement.source, set()).update(measurement.frequency[~used].tolist())
    for source, frequencies in glitches.items():
        listed = listing([engineering(f, "Hz") for f in sorted(frequencies)], most=8)
        yield warning(f"{source}: glitch at {listed}, left out of the fit and of the fit error")
