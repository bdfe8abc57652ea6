"""The current's table beyond the measured biases, where an amplifier's swing goes.

Above the last vds the current goes on at its own slope there. Above the last vgs it saturates.
"""

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.surface import RAMPS, Axis, Plane, Surface, slope

_FURTHER_DRIVES, _FURTHER_SPANS = (0.08, 0.3, 0.7), (0.12, 0.45, 1.1)  # further breaks, in widths of the measured range
_OVERDRIVE = 0.4  # in the same unit: how far above the last vgs the current levels off
_FALL = 0.3  # and how far a current that falls with vds goes on falling
_INSIDE = 0.03  # slopes are taken this far inside, since a spline's very end is its least certain part
_TOLERANCE = 0.01  # of ln G


def extended(plane: Plane) -> Plane:
    def further(axis: Axis, steps: tuple[float, ...]) -> Axis:
        first, last = axis.breaks[0], axis.breaks[-1]
        return Axis((*axis.breaks, *(round(last + float(f"{step * (last - first):.2g}"), 9) for step in steps)))

    return Plane(further(plane.first, _FURTHER_DRIVES), further(plane.second, _FURTHER_SPANS))


def continued(inner: Surface, plane: Plane, information: Real) -> tuple[Real, Real]:
    """Normal equations on the extended ``plane``: as firm as the inner fit's ``information``, and looser beyond."""
    along = [_same_inside(axis, wider) for axis, wider in zip(inner.plane.axes, plane.axes, strict=True)]
    to_inner = np.pad(np.kron(*along), ((0, RAMPS), (0, RAMPS)))
    normal, right = to_inner.T @ information @ to_inner, to_inner.T @ information @ inner.coefficients

    drive, span = (grid.ravel() for grid in np.meshgrid(*(axis.samples(2)[2:-2] for axis in plane.axes)))
    (_, *_, last_drive), (_, *_, last_span) = (axis.breaks for axis in inner.plane.axes)
    beyond = (drive > last_drive) | (span > last_span)
    drive, span = drive[beyond], span[beyond]
    widths = [axis.breaks[-1] - axis.breaks[0] for axis in inner.plane.axes]
    edge = np.minimum(drive, last_drive), np.minimum(span, last_span)
    by_drive = slope(inner, (edge[0] - _INSIDE * widths[0] * (drive > last_drive), edge[1]), (1, 0))
    near = edge[1] - _INSIDE * widths[1] * (span > last_span)
    by_span = slope(inner, (edge[0], near), (0, 1)) + 1 / near  # of ln Id = ln G + ln vds
    over_drive = _OVERDRIVE * widths[0] * np.tanh((drive - edge[0]) / (_OVERDRIVE * widths[0]))
    over_span = np.where(
        by_span > 0, span - edge[1], _FALL * widths[1] * np.tanh((span - edge[1]) / (_FALL * widths[1]))
    )
    growth = np.log1p(np.maximum(by_drive, 0) * over_drive) + np.log1p(np.maximum(by_span * over_span, -0.5))
    rows = plane.weights(drive, span) / _TOLERANCE
    targets = (inner(*edge) + growth - np.log(span / edge[1])) / _TOLERANCE
    ramps_to_zero = np.diag(np.arange(plane.size) >= plane.size - RAMPS)
    return normal + rows.T @ rows + ramps_to_zero, right + rows.T @ targets


def _same_inside(axis: Axis, wider: Axis) -> Real:
    """The matrix that gives this axis's coefficients from those of the wider one, for the same curve."""
    points = axis.samples(4)[4:-4]
    return np.linalg.lstsq(axis.weights(points)[:, : axis.count], wider.weights(points)[:, : wider.count])[0]
