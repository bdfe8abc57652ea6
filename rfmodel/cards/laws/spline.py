"""Cubic splines on one bias axis, in numpy alone so that `extract` starts quickly."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Real

_HERMITE_BASIS = np.array([[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]])
_AGREEMENT = 0.25  # of the gentler secant beside a node


@dataclass(frozen=True)
class Spline:
    """The not-a-knot B-spline through rising ``nodes``: one basis function a node, of lower degree below four."""

    nodes: tuple[float, ...]

    stride: ClassVar[int] = 1
    """The basis functions that each further piece brings."""

    @property
    def count(self) -> int:
        return self.stride * len(self.nodes)

    def coefficients(self, values: Real) -> Real:
        """For the curves through ``values[node, ...]``."""
        return np.tensordot(self.through, values, 1)

    @property
    def degree(self) -> int:
        return min(3, len(self.nodes) - 1)

    @cached_property
    def breaks(self) -> Real:
        """The ends of the polynomial pieces."""
        return np.array([self.nodes[0], *self.nodes[2:-2], self.nodes[-1]])

    @cached_property
    def pieces(self) -> Real:
        """``[piece, k, power]``: on a piece, basis function ``piece + k`` as a polynomial in ``x - breaks[piece]``.

        The other basis functions are zero there. By the recursion of Cox and de Boor.
        """
        degree, count = self.degree, len(self.breaks) - 1
        knots = np.pad(self.breaks, degree, mode="edge")
        piece = np.arange(count)
        basis = np.zeros((count, degree + 1, degree + 1))
        basis[:, 0, 0] = 1
        for order in range(1, degree + 1):
            lower, basis = basis, np.zeros_like(basis)
            for k in range(order):
                left, right = knots[piece + degree - order + 1 + k, None], knots[piece + degree + 1 + k, None]
                times_x = np.roll(lower[:, k], 1, axis=-1)
                rising = (times_x + (self.breaks[:-1, None] - left) * lower[:, k]) / (right - left)
                basis[:, k] += lower[:, k] - rising
                basis[:, k + 1] += rising
        return basis

    def weights(self, x: ArrayLike) -> Real:
        """Every basis function at each ``x``, ``[x, node]``. Beyond the ends ``x`` is clamped."""
        clamped = np.clip(np.atleast_1d(x), self.nodes[0], self.nodes[-1])
        piece = np.searchsorted(self.breaks[1:-1], clamped, side="right")
        orders = np.arange(self.degree + 1)
        powers = (clamped - self.breaks[piece])[:, None] ** orders
        columns = self.stride * piece[:, None] + orders
        result = np.zeros((len(clamped), self.count))
        np.put_along_axis(result, columns, (self.pieces[piece] @ powers[..., None])[..., 0], axis=1)
        return result

    @cached_property
    def through(self) -> Real:
        """The matrix that turns values at the nodes into coefficients."""
        return np.linalg.inv(self.weights(self.nodes))

    @cached_property
    def slopes(self) -> Real:
        """The matrix that turns values at the nodes into the slopes there."""
        step = 1e-6 * np.diff(self.nodes).min()
        left, right = (np.clip(np.add(self.nodes, shift), self.nodes[0], self.nodes[-1]) for shift in (-step, step))
        return (self.weights(right) - self.weights(left)) / (right - left)[:, None] @ self.through


class Hermite(Spline):
    """Cubic pieces with a value and a slope at each of three or more nodes. The slopes are chosen not to overshoot."""

    stride = 2

    @property
    def degree(self) -> int:
        return 3

    @cached_property
    def breaks(self) -> Real:
        return np.array(self.nodes)

    @cached_property
    def pieces(self) -> Real:
        width = np.diff(self.nodes)[:, None, None]
        return _HERMITE_BASIS * width ** (np.array([0, 1, 0, 1])[:, None] - np.arange(4))

    def coefficients(self, values: Real) -> Real:
        """The B-spline's slopes where the nodes resolve the curve, and local ones at a knee or a spike."""
        widths = np.diff(self.nodes).reshape(-1, *[1] * (values.ndim - 1))
        secants = np.diff(values, axis=0) / widths
        smooth, local = np.tensordot(Spline(self.nodes).slopes, values, 1), _local_slopes(secants, widths)
        gentlest = np.minimum(
            *(np.abs(np.concatenate(pair)) for pair in ((secants[:1], secants), (secants, secants[-1:])))
        )
        slopes = np.where(np.abs(smooth - local) <= _AGREEMENT * gentlest, smooth, local)
        return np.stack([values, slopes], axis=1).reshape(-1, *values.shape[1:])


def _local_slopes(secants: Real, widths: Real) -> Real:
    """Those of a + b exp(cx) through three nodes, as a transistor's knees are; zero at a peak.

    They are limited to three times each neighbouring secant, which keeps a piece monotonic (Fritsch and Carlson, 1980).
    """
    left, right = secants[:-1], secants[1:]
    with np.errstate(all="ignore"):
        rate = np.nan_to_num(2 * np.log(np.abs(right / left)) / (widths[:-1] + widths[1:]), posinf=1e6, neginf=-1e6)

        def at_start(secant: Real, exponent: Real) -> Real:
            return secant * np.where(np.abs(exponent) > 1e-9, exponent / np.expm1(exponent), 1.0)

        inner = np.sqrt(at_start(right, rate * widths[1:]) * at_start(left, -rate * widths[:-1]))
        first, last = at_start(left[:1], (rate * widths[:-1])[:1]), at_start(right[-1:], -(rate * widths[1:])[-1:])
    monotonic = left * right > 0
    inner = np.where(monotonic, np.sign(left) * np.minimum(inner, 3 * np.minimum(np.abs(left), np.abs(right))), 0.0)
    ends = []
    for slope, own, other, plain in (
        (first, left[:1], right[:1], monotonic[:1]),
        (last, right[-1:], left[-1:], monotonic[-1:]),
    ):
        # Beside a peak: a parabola's slope if the peak is round, and the steepest allowed if it is a knee.
        at_peak = own * (1 + 2 * np.abs(own) / (np.abs(own) + np.abs(other) + 1e-300))
        ends.append(np.where(plain, np.sign(own) * np.minimum(np.abs(slope), 3 * np.abs(own)), at_peak))
    return np.concatenate([ends[0], inner, ends[1]])
