"""Cubic B-splines on one bias axis, in numpy alone so that `extract` starts quickly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Real


@dataclass(frozen=True)
class Spline:
    """The not-a-knot spline through rising ``nodes``: one basis function a node, of lower degree below four."""

    nodes: tuple[float, ...]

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
        result = np.zeros((len(clamped), len(self.nodes)))
        np.put_along_axis(result, piece[:, None] + orders, (self.pieces[piece] @ powers[..., None])[..., 0], axis=1)
        return result

    @cached_property
    def through(self) -> Real:
        """The matrix that turns values at the nodes into coefficients."""
        return np.linalg.inv(self.weights(self.nodes))
