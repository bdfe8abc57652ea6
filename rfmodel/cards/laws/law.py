"""Element values as functions of bias and size. The API and every netlist evaluate exactly these."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Index, Real, distinct
from rfmodel.cards.laws.spline import Spline

SMALLEST_RESISTANCE = 1e-6
"""The floor of a resistance that a netlist computes: simulators replace or refuse zero."""

SAME_BIAS = 1e-6
"""Biases closer than this many volts are one."""


@dataclass(frozen=True)
class Patch:
    """A rectangle of biases, or a line or a point, inside which values are interpolated."""

    vgs: Spline
    vds: Spline

    def distance(self, vgs: Real, vds: Real) -> Real:
        """How far outside it is in vgs, plus how far in vds."""
        gaps = [np.abs(x - np.clip(x, axis.nodes[0], axis.nodes[-1])) for x, axis in ((vgs, self.vgs), (vds, self.vds))]
        return gaps[0] + gaps[1]


@dataclass(frozen=True, eq=False)
class Term:
    """``n^powers[0] * w^powers[1]`` times a number, or times the chosen patch's spline surface."""

    powers: tuple[float, float]
    coefficients: float | tuple[Real, ...]
    """A number, or for each patch its B-spline coefficients ``[vgs node, vds node]``."""


@dataclass(frozen=True, eq=False)
class Law:
    """``max(floor, n^lead[0] * w^lead[1] * warp(sum of the terms))``.

    n and w are the fingers and the finger width over the card's default size. ``warp(x)`` is
    ``knee * sinh(x)``, or x itself where ``knee`` is zero.
    """

    terms: tuple[Term, ...]
    knee: float = 0.0
    lead: tuple[float, float] = (0.0, 0.0)
    floor: float = -np.inf

    @property
    def constant(self) -> float | None:
        """Its value, if that depends on neither bias nor size."""
        (first, *others) = self.terms
        if others or isinstance(first.coefficients, tuple) or any(first.powers) or any(self.lead) or self.knee:
            return None
        return max(first.coefficients, self.floor)


@dataclass(frozen=True, eq=False)
class Laws:
    patches: tuple[Patch, ...]
    by_name: Mapping[str, Law]

    def patch_at(self, vgs: Real, vds: Real) -> tuple[Index, Real]:
        """The first patch within `SAME_BIAS` of being the nearest, and how far outside the nearest one the bias is."""
        distances = np.stack([patch.distance(vgs, vds) for patch in self.patches])
        least = distances.min(axis=0)
        return (distances <= least + SAME_BIAS).argmax(axis=0), least

    def at(self, vgs: Real, vds: Real, n: float = 1.0, w: float = 1.0) -> dict[str, Real]:
        """Every element at each pair of ``vgs`` and ``vds``, which are clamped into the nearest patch."""
        chosen, _ = self.patch_at(vgs, vds)
        weights = {
            int(k): (self.patches[k].vgs.weights(vgs[chosen == k]), self.patches[k].vds.weights(vds[chosen == k]))
            for k in distinct(chosen)
        }

        def surface(term: Term) -> Real:
            if not isinstance(term.coefficients, tuple):
                return np.full(len(vgs), term.coefficients)
            result = np.empty(len(vgs))
            for k, (along_vgs, along_vds) in weights.items():
                result[chosen == k] = (along_vgs @ term.coefficients[k] * along_vds).sum(axis=1)
            return result

        values = {}
        for name, law in self.by_name.items():
            total = np.sum([n ** term.powers[0] * w ** term.powers[1] * surface(term) for term in law.terms], axis=0)
            warped = law.knee * np.sinh(total) if law.knee else total
            values[name] = np.maximum(n ** law.lead[0] * w ** law.lead[1] * warped, law.floor)
        return values
