"""What a fit varies, as one vector in units of the priors' standard deviations.

First come the coefficients of the scaling rules, which make the card. Then comes each device's mismatch, which is
no part of the card. A vector of zeros is the start.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import exp, log
from typing import Self

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.compact.experiments import Specimen
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import REACH, Layout, Ranges, ScalingRule, lead_at

_MANY_DEVICES = 6  # with fewer, mismatch cannot be told from scaling
_TERM_PRIORS = {"l": 1.0, "l2": 0.75, "w": 1.0, "w_root": 1.0, "w2": 0.15, "lw": 1.5, "lw_root": 2.0, "log_w": 1.0}
_OTHER_TERMS = 0.5
"""The prior of each term, against its parameter's ``scaling``. They gave the least error at measured sizes left out."""
_STIFF, _SOFT, _MARGIN = 100.0, 4.0, 0.5  # of walls: per spread, per spread, and in spreads
_LARGEST_EXPONENT = 60.0


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A parameter's *shift* is how far it lies from its start at some size, in units of its spread."""

    parameters: Sequence[FitParameter]
    ranges: Ranges
    specimens: Sequence[Specimen]
    _factors: dict[Layout, Real] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def sizes(self) -> list[Layout]:
        return list(dict.fromkeys(specimen.size for specimen in self.specimens)) or [self.ranges.least]

    @cached_property
    def columns(self) -> list[tuple[int, str]]:
        """Each coefficient's parameter and term. The constant's term is empty."""
        return [(k, term) for k, parameter in enumerate(self.parameters) for term in ("", *parameter.terms)]

    @cached_property
    def parameter_of(self) -> Index:
        return np.array([k for k, _ in self.columns], int)

    @cached_property
    def is_constant(self) -> Mask:
        return np.array([not term for _, term in self.columns], bool)

    @cached_property
    def start(self) -> Real:
        mismatch = np.zeros(len(self.specimens) * len(self.mismatched))
        return np.append(np.clip(0, *self.limits), mismatch)

    def of_roles(self, roles: Collection[str]) -> Mask:
        """The coefficients of the parameters that have these roles, and are not fixed."""
        is_free = [parameter.role in roles and not parameter.is_fixed for parameter in self.parameters]
        return np.array(is_free, bool)[self.parameter_of]

    @cached_property
    def _mean_terms(self) -> dict[str, float]:
        """A term is taken from its mean over the sizes, so that it moves no typical value."""
        terms = [self.ranges.terms(size) for size in self.sizes]
        return {name: float(np.mean([at_size[name] for at_size in terms])) for name in terms[0]}

    @cached_property
    def _priors(self) -> Real:
        priors = [self.parameters[k].scaling * _TERM_PRIORS.get(term, _OTHER_TERMS) for k, term in self.columns]
        return np.where(self.is_constant, 1.0, priors)

    def factors(self, size: Layout) -> Real:
        """What each coefficient adds to its parameter's shift at this size."""
        if size not in self._factors:
            terms = {name: value - self._mean_terms[name] for name, value in self.ranges.terms(size).items()}
            self._factors[size] = self._priors * [terms.get(term, 1.0) for _, term in self.columns]
        return self._factors[size]

    def basis(self, size: Layout) -> Real:
        """`factors` as a matrix ``[parameter, coefficient]``."""
        return (self.parameter_of == np.arange(len(self.parameters))[:, None]) * self.factors(size)

    @cached_property
    def mismatched(self) -> Index:
        """The parameters in which a device may differ from the card."""
        if len(self.specimens) < _MANY_DEVICES and len(self.specimens) <= len(self.sizes):
            return np.zeros(0, int)
        return np.flatnonzero([(p.mismatch or p.scatter) and not p.is_fixed for p in self.parameters])

    def mismatch_sigma(self, size: Layout) -> Real:
        """As a shift of each of `mismatched`: sigma² = A² / (W L) + scatter² (Pelgrom et al., 1989)."""
        root_area = np.sqrt(np.prod(size))
        parameters = [self.parameters[k] for k in self.mismatched]
        return np.array([np.hypot(p.mismatch / root_area, p.scatter) / p.spread for p in parameters])

    @cached_property
    def mismatch_columns(self) -> dict[Specimen, slice]:
        first, count = len(self.columns), len(self.mismatched)
        return {s: slice(first + k * count, first + (k + 1) * count) for k, s in enumerate(self.specimens)}

    def card_shifts(self, x: Real, size: Layout) -> Real:
        """Each parameter's shift on the card."""
        return np.bincount(self.parameter_of, self.factors(size) * x[: len(self.columns)], len(self.parameters))

    def shifts(self, x: Real, specimen: Specimen) -> Real:
        """Each parameter's shift for one device, with its mismatch."""
        shifts = self.card_shifts(x, specimen.size)
        if specimen in self.mismatch_columns:
            shifts[self.mismatched] += self.mismatch_sigma(specimen.size) * x[self.mismatch_columns[specimen]]
        return shifts

    def value(self, k: int, shift: float, size: Layout) -> dict[str, float]:
        """Of one parameter, under each of its names."""
        parameter = self.parameters[k]
        change = shift * parameter.spread
        if parameter.is_product:
            value = lead_at(parameter.lead, size) * parameter.start * exp(min(change, _LARGEST_EXPONENT))
        else:
            value = parameter.start + change
        return dict.fromkeys((parameter.name, *parameter.also), value)

    def values(self, shifts: Real, size: Layout) -> dict[str, float]:
        values: dict[str, float] = {}
        for k, shift in enumerate(shifts.tolist()):
            values |= self.value(k, shift, size)
        return values

    def _as_shifts(self, ranges: Sequence[tuple[float, float]]) -> Real:
        """A range of values for each parameter, as the least and the greatest shift, ``[2, parameter]``."""
        shifts = np.full((2, len(self.parameters)), np.inf) * [[-1], [1]]
        for k, parameter in enumerate(self.parameters):
            for side, limit in enumerate(ranges[k]):
                if not parameter.is_product:
                    shifts[side, k] = (limit - parameter.start) / parameter.spread
                elif limit > 0:
                    shifts[side, k] = log(limit / parameter.start) / parameter.spread
        return shifts

    @cached_property
    def shift_limits(self) -> Real:
        return self._as_shifts([(parameter.low, parameter.high) for parameter in self.parameters])

    @cached_property
    def limits(self) -> Real:
        """``[2, coefficient]``. They hold the constants, and `walls` hold the whole rules."""
        return np.where(self.is_constant, self.shift_limits[:, self.parameter_of], [[-np.inf], [np.inf]])

    @cached_property
    def walls(self) -> tuple[Real, Real]:
        """A matrix, and the limits ``[2, row]`` of its product with the coefficients. An excess costs its square.

        Stiff walls keep each rule within its parameter's limits, on a grid of sizes as far out as the rules change.
        Softer ones stand a little inside what is usual, so that only insistent data take a parameter beyond that.
        """
        axes = [
            np.geomspace(least / REACH, most * REACH, count)
            for least, most, count in zip(self.ranges.least, self.ranges.most, (2, 3, 5), strict=True)
        ]
        bases = [self.basis(Layout(*size)) for size in product(*axes)]
        low, high = self._as_shifts([parameter.usual for parameter in self.parameters])
        usual = np.array([np.minimum(low + _MARGIN, 0), np.maximum(high - _MARGIN, 0)])
        has_terms = np.array([bool(parameter.terms) for parameter in self.parameters], bool)
        rows, limits = [], []
        for stiffness, shifts, applies in ((_STIFF, self.shift_limits, has_terms), (_SOFT, usual, True)):
            walled = applies & np.isfinite(shifts).any(axis=0)
            rows += [stiffness * basis[walled] for basis in bases]
            limits.append(np.tile(stiffness * shifts[:, walled], len(bases)))
        return np.vstack(rows), np.hstack(limits)

    def taken_over(self, earlier: Self, x: Real) -> Real:
        """The vector that gives these devices the values that ``x`` gave them among ``earlier``."""
        basis = np.vstack([self.basis(size) for size in self.sizes])
        shifts = np.concatenate([earlier.card_shifts(x, size) for size in self.sizes])
        coefficients = np.linalg.solve(basis.T @ basis + 1e-6 * np.eye(len(self.columns)), basis.T @ shifts)
        return np.append(np.clip(coefficients, *self.limits), self.start[len(self.columns) :])

    def rules(self, x: Real) -> Mapping[str, ScalingRule]:
        """The card, by the names of its parameters."""
        rules: dict[str, ScalingRule] = {}
        coefficients = x[: len(self.columns)] * self._priors
        for k, parameter in enumerate(self.parameters):
            change, *slopes = (parameter.spread * coefficients[self.parameter_of == k]).tolist()
            terms = {term: slope for term, slope in zip(parameter.terms, slopes, strict=True) if slope}
            change -= sum(slope * self._mean_terms[term] for term, slope in terms.items())
            value = parameter.start * exp(change) if parameter.is_product else parameter.start + change
            rule = ScalingRule(value, terms, parameter.is_product, parameter.lead)
            rules |= dict.fromkeys((parameter.name, *parameter.also), rule)
        return rules
