"""The lumped circuit that a card's netlists hold, with the fewest sections that meet the tolerances."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import ceil, sqrt

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.circuit import Circuit, Line, Transconductance, TransmissionLine, s_parameters
from rfmodel.circuit.lumped import plain_elements, with_all_passes, with_ladders, with_leaks
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import Notice, warning

DELAY_TOLERANCE = 1e-8
DELAY_HEADROOM = 1.25
"""A delay meets its tolerance in S up to this multiple of the band's top."""
LADDER_TOLERANCE = 1e-4
LADDER_CONDUCTANCE_TOLERANCE = 5e-4
"""Relative, in Re Y22: S hardly sees the steps in a small output conductance."""
_HIGHEST_ORDER = 16
_MOST_SECTIONS = 256


@dataclass(frozen=True)
class Lumped:
    """The errors are the worst against the exact circuit, at the measured biases and sizes."""

    circuit: Circuit
    """Of R, L, C, conductances, plain transconductances and perhaps a block. It takes the card's values."""
    order: int = 0
    """Of the all-pass that stands for each delay; zero if there is none."""
    delay_error: float = 0.0
    sections: int = 0
    """Of the ladder that stands for each line; zero if there is none."""
    ladder_error: float = 0.0
    ladder_conductance_error: float = 0.0

    @property
    def within_tolerance(self) -> bool:
        return self.delay_error <= DELAY_TOLERANCE and _excess(self.ladder_error, self.ladder_conductance_error) <= 1

    @property
    def notices(self) -> list[Notice]:
        if self.within_tolerance:
            return []
        return [warning("the netlists' ladder or all-pass misses its tolerance; their header says by how much")]


@lru_cache(maxsize=4)
def lumped(card: FittedCard) -> Lumped:
    elements = card.circuit.elements
    delayed = any(isinstance(element, Transconductance | TransmissionLine) and element.delay for element in elements)
    order, delay_error = _least_order(card) if delayed else (0, 0.0)
    sections, errors = _fewest_sections(card) if any(isinstance(e, Line) for e in elements) else (0, (0.0, 0.0))
    circuit = plain_elements(card.circuit, order, sections)
    return Lumped(with_leaks(circuit), order, delay_error, sections, *errors)


@lru_cache(maxsize=4)
def measured_values(card: FittedCard) -> dict[str, Real]:
    """Every element at every bias of every device."""
    each = [
        card.clamped_values(d.biases[:, 0], d.biases[:, 1], d.size.fingers, d.size.finger_width) for d in card.devices
    ]
    return {name: np.concatenate([values[name] for values in each]) for name in card.circuit.units}


def _least_order(card: FittedCard) -> tuple[int, float]:
    values, frequency = measured_values(card), card.band[1] * DELAY_HEADROOM * np.array([0.5, 0.75, 1])
    views = card.circuit.seen_from(*card.ports), card.circuit  # a designer need not ground the source
    exact = [s_parameters(view, values, frequency) for view in views]
    for order in range(1, _HIGHEST_ORDER + 1):
        error = max(
            float(abs(s_parameters(with_all_passes(view, order), values, frequency) - s).max())
            for view, s in zip(views, exact, strict=True)
        )
        if error <= DELAY_TOLERANCE:
            break
    return order, error


def _fewest_sections(card: FittedCard) -> tuple[int, tuple[float, float]]:
    """Closes in from both sides, guided by the square law of the error."""
    errors_of = _ladder_errors(card)
    too_few, enough, sections = 0, _MOST_SECTIONS + 1, 4
    errors = {}
    while enough - too_few > 1:
        errors[sections] = errors_of(sections)
        excess = _excess(*errors[sections])
        too_few, enough = (too_few, sections) if excess <= 1 else (sections, enough)
        sections = min(max(ceil(sections * sqrt(excess)), too_few + 1), enough - 1)
    sections = min(enough, _MOST_SECTIONS)
    return sections, errors[sections]


def _ladder_errors(card: FittedCard) -> Callable[[int], tuple[float, float]]:
    values, (low, high) = measured_values(card), card.band
    frequency = np.geomspace(max(low, high * 1e-9), high, 60)
    views = [Circuit(card.circuit.elements, ("g", "d"), grounded) for grounded in (("s", "b"), ("s",))]
    exact = [s_parameters(view, values, frequency) for view in views]

    def errors_of(sections: int) -> tuple[float, float]:
        in_s, in_conductance = 0.0, 0.0
        for view, s in zip(views, exact, strict=True):
            ladder = s_parameters(with_ladders(view, sections), values, frequency)
            y22 = s_to_y(s)[..., 1, 1]
            scale = np.maximum(abs(y22.real), 1e-3 * abs(y22))  # Re Y22 may pass through zero
            in_s = max(in_s, abs(ladder - s).max())
            in_conductance = max(in_conductance, (abs((s_to_y(ladder)[..., 1, 1] - y22).real) / scale).max())
        return float(in_s), float(in_conductance)

    return errors_of


def _excess(in_s: float, in_conductance: float) -> float:
    return max(in_s / LADDER_TOLERANCE, in_conductance / LADDER_CONDUCTANCE_TOLERANCE)
