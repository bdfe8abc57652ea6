"""The coefficients of all size laws as one vector, in units of their priors' standard deviations."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import exp, log

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import TERMS, Layout, Ranges, ScalingRule, lead_at

_MANY_SIZES = 6
_FIRST_ORDER = ("l", "w", "log_w")
_LEADING, _MINOR = 0.6, 0.25
"""The prior of a term, against that of its knob's constant."""
_HIGHER_ORDER = 0.5
"""The prior of any other term, against that of these. It keeps the laws smooth."""


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Zero is every knob's start. A term is taken from its mean over the sizes, so that it moves no typical value."""

    knobs: Sequence[FitParameter]
    ranges: Ranges
    sizes: Sequence[Layout]

    @cached_property
    def columns(self) -> list[tuple[int, str]]:
        """Each coefficient's knob and term; the constant has none.

        Where there are many sizes, each also has its own mismatch, under its name. That is no part of the card.
        """
        devices = [str(size) for size in self.sizes] if len(self.sizes) >= _MANY_SIZES else []
        return [
            (k, term)
            for k, knob in enumerate(self.knobs)
            for term in ("", *knob.laws, *(devices if knob.mismatch and knob.laws else ()))
        ]

    @cached_property
    def of_card(self) -> Mask:
        return np.array([not term or term in TERMS for _, term in self.columns])

    @cached_property
    def _means(self) -> dict[str, float]:
        each = [self.ranges.terms(size) for size in self.sizes]
        return {term: float(np.mean([own[term] for own in each])) for term in each[0]}

    def _spread(self, knob: int, term: str) -> float:
        own = self.knobs[knob]
        if not term:
            return own.spread
        share = _LEADING if own.role in ("threshold", "network", "wiring") else _MINOR
        return own.spread * share * (1 if term in _FIRST_ORDER else _HIGHER_ORDER)

    def basis(self, size: Layout) -> Real:
        """``[knob, coefficient]``: what each coefficient adds to each value, or to its logarithm, at this size."""
        terms, matrix = self.ranges.terms(size), np.zeros((len(self.knobs), len(self.columns)))
        for column, (k, term) in enumerate(self.columns):
            if self.of_card[column]:
                matrix[k, column] = self._spread(k, term) * (terms[term] - self._means[term] if term else 1)
            elif term == str(size):
                matrix[k, column] = self.knobs[k].mismatch / np.sqrt(np.prod(size))
        return matrix

    def values(self, changes: Real, size: Layout) -> dict[str, float]:
        """From ``basis @ x``."""
        found: dict[str, float] = {}
        for knob, change in zip(self.knobs, changes.tolist(), strict=True):
            value = (
                lead_at(knob.lead, size) * knob.start * exp(min(change, 60)) if knob.is_product else knob.start + change
            )
            found |= dict.fromkeys((knob.name, *knob.also), value)
        return found

    def of_roles(self, roles: Collection[str]) -> Mask:
        return np.array([self.knobs[k].role in roles and not self.knobs[k].is_fixed for k, _ in self.columns], bool)

    @cached_property
    def limits(self) -> Real:
        """``[2, coefficient]``. They hold for the constants."""
        limits = np.full((2, len(self.columns)), np.inf) * [[-1], [1]]
        for column, (k, term) in enumerate(self.columns):
            knob = self.knobs[k]
            for side, limit in enumerate((knob.low, knob.high)):
                if not term and (limit > 0 or not knob.is_product):
                    limits[side, column] = (
                        log(limit / knob.start) if knob.is_product else limit - knob.start
                    ) / knob.spread
        return limits

    def laws(self, x: Real) -> Mapping[str, ScalingRule]:
        laws: dict[str, ScalingRule] = {}
        for k, knob in enumerate(self.knobs):
            slopes = {
                term: float(x[self.columns.index((k, term))]) * self._spread(k, term) for term in ("", *knob.laws)
            }
            change = slopes.pop("") - sum(slope * self._means[term] for term, slope in slopes.items())
            value = knob.start * exp(change) if knob.is_product else knob.start + change
            law = ScalingRule(
                value, {term: slope for term, slope in slopes.items() if slope}, knob.is_product, knob.lead
            )
            laws |= dict.fromkeys((knob.name, *knob.also), law)
        return laws
