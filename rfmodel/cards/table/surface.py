"""Splines that go on smoothly beyond their range: they level off, and a straight ramp takes over.

A plain extrapolation would let the cross derivatives grow without end, and a capacitance turn negative.
Arguments may be complex, for derivatives by the complex step (Squire and Trapp, 1998).
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, log10

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from rfmodel.arrays import Real
from rfmodel.cards.laws.spline import Spline

BELOW, ABOVE = -2, -1
"""Where an axis keeps its two ramps, after its B-splines."""
RAMPS = 3
"""A surface's coefficients end with the slopes below its first axis, above it, and above its second axis."""
_STEP = 1e-30


def slope(function: Callable[..., Real], point: Sequence[Real], direction: Iterable[Real | float]) -> Real:
    """The derivative along ``direction``, exact to rounding: Im f(x + jh dx) / h."""
    return function(*(x + 1j * _STEP * dx for x, dx in zip(point, direction, strict=True))).imag / _STEP


@dataclass(frozen=True)
class Axis:
    """Cubic B-splines between ``breaks``. Over a margin at each end they level off, twice differentiably."""

    breaks: tuple[float, ...]

    @classmethod
    def spanning(cls, values: Real, like: Real, cells: int, crowding: float = 1.0) -> "Axis":
        """Over all ``values``, spaced as the rising ``like`` are. A ``crowding`` above one refines the low end."""
        shape = np.interp(np.linspace(0, 1, cells + 1) ** crowding, np.linspace(0, 1, len(like)), like)
        widths = np.maximum(np.diff(shape), np.ptp(shape) / cells / 10)
        breaks = values.min() + np.ptp(values) * np.append(0, widths.cumsum()) / widths.sum()
        decimals = ceil(2 - log10(np.diff(breaks).min()))  # short in a netlist, and within 1 % of the finest cell
        return cls(tuple((breaks.round(decimals) + 0.0).tolist()))

    def extended(self, steps: Iterable[float]) -> "Axis":
        """With further breaks above the last, at these distances in widths of its range."""
        first, last = self.breaks[0], self.breaks[-1]
        return Axis((*self.breaks, *(round(last + float(f"{step * (last - first):.2g}"), 9) for step in steps)))

    @property
    def count(self) -> int:
        """Of its B-splines, without the ramps."""
        return len(self.breaks) + 2

    @cached_property
    def bounds(self) -> Real:
        """Where one polynomial piece gives way to the next."""
        first, *_, last = self.breaks
        margin = float(f"{(last - first) / 16:.1g}")
        return np.array([first - margin, *self.breaks, last + margin]).round(12)

    @cached_property
    def origins(self) -> Real:
        """Of each piece's polynomial: its lower end, but below the first break its upper one."""
        return np.array([self.bounds[0], self.breaks[0], *self.bounds[1:]])

    @cached_property
    def pieces(self) -> Real:
        """``[piece, function, power]``, in powers of the distance from the piece's origin."""
        b = self.breaks
        cubics = Spline((b[0], (b[0] + b[1]) / 2, *b[1:-1], (b[-2] + b[-1]) / 2, b[-1])).pieces
        pieces = np.zeros((len(self.origins), self.count + 2, 5))
        for k, cubic in enumerate(cubics):
            pieces[k + 2, k : k + 4, :4] = cubic
        pieces[1], pieces[0] = _levelling_off(pieces[2], 0.0, self.bounds[0] - b[0], BELOW)
        pieces[-2], pieces[-1] = _levelling_off(pieces[-3], b[-1] - b[-2], self.bounds[-1] - b[-1], ABOVE)
        return pieces

    def weights(self, x: Real, order: int = 0) -> Real:
        """``[x, function]``: every B-spline and then the two ramps, or a derivative of them."""
        piece = np.searchsorted(self.bounds, x.real, side="right")
        powers = np.vander(x - self.origins[piece], 5 - order, increasing=True)
        pieces = polyder(self.pieces, order, axis=-1) if order else self.pieces
        return np.einsum("xfp,xp->xf", pieces[piece], powers)

    def in_cells(self, x: Real) -> Real:
        """The position of ``x``, counted in pieces from the lowest bound."""
        return np.interp(x, self.bounds, np.arange(len(self.bounds)))

    def samples(self, per_piece: int) -> Real:
        """Points in every piece, the margins included."""
        steps = np.linspace(0, len(self.bounds) - 1, per_piece * (len(self.bounds) - 1) + 1)
        return np.interp(steps, np.arange(len(self.bounds)), self.bounds)

    def roughness(self, order: int, power: float = 0.0, firmness: Real | float = 1.0) -> Real:
        """The quadratic form that sums, over the cells, firmness * derivative^2 * width^(2 order + power)."""
        return np.tensordot(firmness * np.diff(self.breaks) ** power, self.roughness_of_cells[order], 1)

    def unevenness(self, firmness: Real | float = 1.0) -> Real:
        """The quadratic form that sums, over the inner breaks, firmness * (the third derivative's step * width^3)^2."""
        widths = np.diff(self.breaks)
        steps = np.diff(self.weights(self.breaks[:-1] + widths / 2, 3)[:, :BELOW], axis=0)
        of_cells = np.sqrt(firmness * widths**6)
        return steps.T * of_cells[1:] * of_cells[:-1] @ steps

    @cached_property
    def roughness_of_cells(self) -> Real:
        """``[order, cell, function, function]``: the mean of derivative^2 * width^(2 order) over each cell."""
        nodes, shares = np.polynomial.legendre.leggauss(4)  # exact for the square of a cubic
        widths = np.diff(self.breaks)[:, None]
        points = np.array(self.breaks[:-1])[:, None] + widths * (nodes + 1) / 2
        forms = []
        for order in range(4):
            derivatives = self.weights(points.ravel(), order)[:, :BELOW].reshape(*points.shape, -1)
            forms.append(derivatives.mT * (shares / 2 * widths ** (2 * order))[:, None] @ derivatives)
        return np.array(forms)


def _levelling_off(cubics: Real, edge: float, m: float, ramp: int) -> tuple[Real, Real]:
    """The pieces ``[function, power]`` over a margin of signed width m, and beyond it.

    Each function goes on from its value f0 and its derivatives f1 and f2 at the ``edge`` of the ``cubics``, as

        f0 + f1 t + f2 t²/2 - (f1/m² + 2 f2/3m) t³ + (f1/2m³ + f2/4m²) t⁴

    whose slope and curvature are zero at t = m. The ramp, t³/m² - t⁴/2m³, reaches a slope of one there.
    """
    f0, f1, f2 = (polyval(edge, polyder(cubics.T, order)) for order in range(3))
    margin = np.stack([f0, f1, f2 / 2, -f1 / m**2 - f2 / (1.5 * m), f1 / (2 * m**3) + f2 / (4 * m**2)], axis=1)
    margin[ramp, 3:] = 1 / m**2, -0.5 / m**3
    beyond = np.zeros_like(margin)
    beyond[:, 0] = polyval(m, margin.T)
    beyond[ramp, 1] = 1
    return margin, beyond


@dataclass(frozen=True, eq=False)
class Curve:
    axis: Axis
    coefficients: Real

    @classmethod
    def basis(cls, axis: Axis, function: int) -> "Curve":
        return cls(axis, np.eye(axis.count + 2)[function])

    @property
    def polynomials(self) -> Real:
        """``[piece, power]``. A matrix product would round differently on each processor, and so fail proofreading."""
        return (self.coefficients[:, None] * self.axis.pieces).sum(axis=1)

    def __call__(self, x: Real) -> Real:
        return self.axis.weights(x) @ self.coefficients


@dataclass(frozen=True)
class Plane:
    """The functions that a surface is made of: products of two axes' B-splines, then the `RAMPS`."""

    first: Axis
    second: Axis

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return self.first, self.second

    @property
    def size(self) -> int:
        return self.first.count * self.second.count + RAMPS

    def weights(self, x: Real, y: Real) -> Real:
        """``[point, function]``"""
        along_x, along_y = self.first.weights(x), self.second.weights(y)
        products = (along_x[:, :BELOW, None] * along_y[:, None, :BELOW]).reshape(len(x), self.size - RAMPS)
        return np.hstack([products, along_x[:, BELOW:], along_y[:, ABOVE:]])

    def samples(self, per_piece: int) -> tuple[Real, Real]:
        """Not below the second axis, which begins at its least possible value."""
        x, y = np.meshgrid(self.first.samples(per_piece), self.second.samples(per_piece)[per_piece:])
        return x.ravel(), y.ravel()

    def roughness(self, order: int, power: float = 0.0, firmness: Real | float = 1.0) -> Real:
        """Of all the partial derivatives of this order. ``firmness`` runs over the cells of the first axis."""
        parts = (
            np.kron(self.first.roughness(k, power, firmness), self.second.roughness(order - k, power))
            for k in range(order + 1)
        )
        return np.pad(sum(parts), (0, RAMPS))

    def unevenness(self, firmness: Real | float = 1.0) -> Real:
        """`Axis.unevenness` along both axes. ``firmness`` is as for `roughness`."""
        widths = np.diff(self.first.breaks)
        narrowness = (widths.mean() / widths) ** 3  # or the steps would gather between the narrow cells
        along_first = np.kron(self.first.unevenness(firmness * narrowness), self.second.roughness(0))
        along_second = np.kron(self.first.roughness(0, firmness=firmness), self.second.unevenness())
        return np.pad(along_first + along_second, (0, RAMPS))


@dataclass(frozen=True, eq=False)
class Surface:
    plane: Plane
    coefficients: Real

    @property
    def table(self) -> Real:
        """``[first axis, second axis]``"""
        return self.coefficients[:-RAMPS].reshape(self.plane.first.count, -1)

    @property
    def ramps(self) -> Real:
        return self.coefficients[-RAMPS:]

    def roughness_by_cell(self, order: int) -> Real:
        """What each cell of the first axis adds to `Plane.roughness`."""
        first, second = self.plane.first, self.plane.second
        across = [self.table @ second.roughness(order - k) @ self.table.T for k in range(order + 1)]
        return np.einsum("kcij,kij->c", first.roughness_of_cells[: order + 1], across)

    def __call__(self, x: Real, y: Real) -> Real:
        along_x, along_y = self.plane.first.weights(x), self.plane.second.weights(y)
        inside = (along_x[:, :BELOW] @ self.table * along_y[:, :BELOW]).sum(axis=1)
        return inside + np.hstack([along_x[:, BELOW:], along_y[:, ABOVE:]]) @ self.ramps
