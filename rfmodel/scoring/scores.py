"""Scores: the error of a card in each measured quantity, graded by one table of limits."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from math import isnan
from statistics import fmean
from typing import NamedTuple

FITTED, LEFT_OUT, COMPARED = "fitted", "left out", "compared"
"""The data that a score is taken on."""


class Grade(IntEnum):
    good = 0
    fair = 1
    poor = 2


class Limit(NamedTuple):
    """The greatest errors that still earn a grade."""

    mean: float
    worst: float


class Quantity(NamedTuple):
    title: str
    unit: str
    good: Limit
    fair: Limit


QUANTITIES = {
    "s": Quantity("S-parameters", "%", good=Limit(2.5, 5), fair=Limit(5, 15)),
    "current": Quantity("drain current", "%", good=Limit(5, 15), fair=Limit(10, 40)),
    "subthreshold": Quantity("subthreshold current", "decades", good=Limit(0.3, 0.75), fair=Limit(0.7, 2)),
    "vth": Quantity("threshold voltage", "mV", good=Limit(20, 50), fair=Limit(50, 150)),
    "gm": Quantity("gm", "%", good=Limit(7, 20), fair=Limit(15, 50)),
    "gds": Quantity("gds", "%", good=Limit(20, 50), fair=Limit(50, 150)),
    "leakage": Quantity("off current", "decades", good=Limit(0.5, 1.25), fair=Limit(1.5, 3)),
    "capacitance": Quantity("capacitance", "%", good=Limit(6, 15), fair=Limit(15, 40)),
    "nfmin": Quantity("NFmin", "dB", good=Limit(0.25, 0.5), fair=Limit(0.5, 1)),
    "flicker": Quantity("1/f noise", "%", good=Limit(30, 60), fair=Limit(70, 140)),
}
"""In the order of ``scores.csv``. Good is about the scatter from die to die; fair is about a process corner."""


@dataclass(frozen=True)
class Score:
    """One row of ``scores.csv``."""

    card: str
    quantity: str
    on: str
    mean: float
    worst: float
    where: str = ""
    """The file, device or bias with the worst error."""

    def __post_init__(self) -> None:
        if self.quantity not in QUANTITIES or self.on not in (FITTED, LEFT_OUT, COMPARED):
            raise ValueError(f"{self.quantity!r} on {self.on!r} is no score")

    @property
    def unit(self) -> str:
        return QUANTITIES[self.quantity].unit

    @property
    def grade(self) -> Grade:
        limits = QUANTITIES[self.quantity]
        if self.share_of(limits.good) <= 1:
            return Grade.good
        return Grade.fair if self.share_of(limits.fair) <= 1 else Grade.poor

    def share_of(self, limit: Limit) -> float:
        """Above one, the limit is passed."""
        return max(self.mean / limit.mean, self.worst / limit.worst)


def grade_of_one(quantity: str, error: float) -> Grade:
    """Of one device or bias among many, which may reach the limits of the worst."""
    return Score("", quantity, COMPARED, 0.0, error).grade


def severity(score: Score) -> tuple[Grade, float]:
    """Orders scores by their grade, and then by how near they are to the next one."""
    limits = QUANTITIES[score.quantity]
    return score.grade, score.share_of(limits.good if score.grade == Grade.good else limits.fair)


class Error(NamedTuple):
    """In one quantity: of one bias for S and NFmin, and else of one device at one temperature."""

    quantity: str
    value: float
    where: str


def errors_at(where: str, values: Mapping[str, float]) -> list[Error]:
    """From values by quantity."""
    return [Error(quantity, value, where) for quantity, value in values.items()]


def scores_of(card: str, on: str, errors: Iterable[Error]) -> list[Score]:
    """A score for each quantity that has errors. An error of NaN stands for nothing measured, and is passed over."""
    by_quantity: dict[str, list[Error]] = {quantity: [] for quantity in QUANTITIES}
    for error in errors:
        if not isnan(error.value):
            by_quantity[error.quantity].append(error)
    scores = []
    for quantity, measured in by_quantity.items():
        if measured:
            worst = max(measured, key=lambda error: error.value)
            mean = fmean(error.value for error in measured)
            scores.append(Score(card, quantity, on, mean, float(worst.value), worst.where))
    return scores


def in_order(scores: Iterable[Score]) -> list[Score]:
    """Card by card as they come, and within a card by quantity, the fitted points first."""
    scores = list(scores)
    cards, quantities = list(dict.fromkeys(score.card for score in scores)), list(QUANTITIES)
    return sorted(scores, key=lambda s: (cards.index(s.card), quantities.index(s.quantity), s.on != FITTED))
