"""The current's table beyond the measured biases, where an amplifier's swing goes.

Above the last vds gds follows its trend, and then stays. Above the last vgs it saturates.
"""

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.surface import RAMPS, Axis, Plane, Surface, slope

_FURTHER_DRIVES, _FURTHER_SPANS = (0.08, 0.3, 0.7), (0.18, 0.5, 1.1)  # further breaks, in widths of the measured range
_OVERDRIVE = 0.4  # in the same unit: how far above the last vgs the current levels off
_FALL = 0.3  # and how far a current that falls with vds goes on falling
_INSIDE = 0.03  # slopes are taken this far inside, since a spline's very end is its least certain part
_SETTLING, _MOST_CHANGE = 0.2, 0.25  # over what distance gds goes on changing, and by what share at most
_TOLERANCE = 0.01  # of ln G


def extended(plane: Plane) -> Plane:
    return Plane(plane.first.extended(_FURTHER_DRIVES), plane.second.extended(_FURTHER_SPANS))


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
    over_drive = _OVERDRIVE * widths[0] * np.tanh((drive - edge[0]) / (_OVERDRIVE * widths[0]))
    growth = np.log1p(np.maximum(by_drive, 0) * over_drive) + np.log1p(_rise(inner, *edge, span - edge[1], widths[1]))
    rows = plane.weights(drive, span) / _TOLERANCE
    targets = (inner(*edge) + growth - np.log(span / edge[1])) / _TOLERANCE
    ramps_to_zero = np.diag(np.arange(plane.size) >= plane.size - RAMPS)
    return normal + rows.T @ rows + ramps_to_zero, right + rows.T @ targets


def _rise(inner: Surface, drive: Real, edge: Real, excess: Real, width: float) -> Real:
    """ΔId / Id over an ``excess`` x of vds beyond the edge, where gds goes on changing for a distance of about d:

        gds(x) = gds(0) + gds'(0) d (1 - exp(-x / d))

    The last vds is often the supply. If gds stopped changing there at once, that bend would be an amplifier's IM3.
    """

    def gds(inside: float) -> Real:
        """Over the current at the edge. ln Id = ln G + ln vds."""
        span = edge - inside * width * (excess > 0)
        share = np.exp(inner(drive, span) - inner(drive, edge)) * span / edge
        return share * (slope(inner, (drive, span), (0, 1)) + 1 / span)

    near, distance = gds(_INSIDE), _SETTLING * width
    trend = (near - gds(_INSIDE + _SETTLING)) / distance
    change = np.clip(trend * distance, -_MOST_CHANGE * abs(near), _MOST_CHANGE * abs(near))
    at_edge = near + change * _INSIDE / _SETTLING
    rising = at_edge * excess + change * (excess + distance * np.expm1(-excess / distance))
    falling = near * _FALL * width * np.tanh(excess / (_FALL * width))
    return np.where(near > 0, rising, np.maximum(falling, -0.5))


def _same_inside(axis: Axis, wider: Axis) -> Real:
    """The matrix that gives this axis's coefficients from those of the wider one, for the same curve."""
    points = axis.samples(4)[4:-4]
    return np.linalg.lstsq(axis.weights(points)[:, : axis.count], wider.weights(points)[:, : wider.count])[0]
