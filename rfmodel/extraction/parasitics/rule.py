"""When a circuit with more parasitics is better than a simpler one.

Circuits are ranked by a penalised cross-validation error, in the manner of an information criterion:

    score = mean(√error) + price · elements

So each element must take about 0.06 √error points off an error in percent: a sixteenth of 1 %, a fiftieth of 9 %.
The misfit of a measured device is smooth, and any further element gains a few percent of it by chance.
"""

from dataclasses import dataclass

import numpy as np

from rfmodel.extraction.parasitics.candidates import Candidate
from rfmodel.messages import listing

NEGLIGIBLE = 0.2
"""A fall of the mean error that matters to no designer, in percentage points."""
_AT_ONE_BIAS = 3.5
"""Times that, for a parasitic of the transistor itself: a conducting gate may show at one bias alone."""
_CLEAR_SHARE = 0.15
"""Of the error: what a smaller fall must take off, where a model asks for those."""
_PRICE = 0.065  # times √negligible
_DECISIVE_FALL, _DECISIVE_SHARE = 0.9, 0.12
"""In points, and of the error. The simpler circuit is then so wrong that even a stand-in serves better."""
_KEY_ELEMENTS = ("gm", "Cgs")
_DETERMINED, _UNDETERMINED = 0.25, 0.5  # standard errors, as shares of the value


@dataclass(frozen=True)
class Rule:
    """Compares two candidates on the same sample."""

    negligible: float = NEGLIGIBLE

    @property
    def price(self) -> float:
        return _PRICE * self.negligible**0.5

    def score(self, candidate: Candidate) -> float:
        """The lower the better."""
        return float(np.sqrt(candidate.predicted).mean()) + self.price * candidate.elements

    def needed_share(self, simpler: Candidate, elements: float) -> float:
        """The share of its error that a circuit with so many more elements may keep, if all biases gain alike."""
        root = np.sqrt(simpler.error + 1e-12)
        return float(min(max(1 - self.price * elements / root, 0) ** 2, max(1 - self.negligible / root**2, 0)))

    def matters(self, richer: Candidate, simpler: Candidate) -> bool:
        """Whether the error falls by an amount that a designer would notice."""
        fall = simpler.predicted - richer.predicted
        is_inner = not any(parasitic.is_outer for parasitic in richer.beyond(simpler))
        least = np.clip(_CLEAR_SHARE * simpler.predicted.mean(), self.negligible, NEGLIGIBLE)
        return bool(fall.mean() > least or (is_inner and fall.max() > _AT_ONE_BIAS * least))

    def margin(self, richer: Candidate, simpler: Candidate) -> float:
        """By how much the richer circuit's score is better. Its elements cost double if their values are in doubt."""
        is_in_doubt = not _is_decisive(richer, simpler) and _objection_to_values(richer, simpler)
        surcharge = max(richer.elements - simpler.elements, 0) if is_in_doubt else 0
        return self.score(simpler) - self.score(richer) - self.price * surcharge

    def accepts(self, richer: Candidate, simpler: Candidate) -> bool:
        """Whether the richer circuit is to be preferred."""
        return _is_decisive(richer, simpler) or (self.matters(richer, simpler) and self.margin(richer, simpler) > 0)

    def objection(self, richer: Candidate, simpler: Candidate) -> str:
        """Why a richer circuit was not accepted."""
        if not self.matters(richer, simpler):
            return "it predicts left-out frequencies hardly better"
        return _objection_to_values(richer, simpler) or "that is too little for so many elements"


def _is_decisive(richer: Candidate, simpler: Candidate) -> bool:
    before, after = simpler.predicted.mean(), richer.predicted.mean()
    return bool(before - after > max(_DECISIVE_FALL, _DECISIVE_SHARE * before))


def _objection_to_values(richer: Candidate, simpler: Candidate) -> str:
    for parasitic in richer.beyond(simpler):
        if unphysical := [name for name in parasitic.units if name in richer.at_limits]:
            return f"{listing(unphysical, most=4)} would be at the limit of what is physical"
        if parasitic.units and min(richer.relative_errors[name] for name in parasitic.units) > _UNDETERMINED:
            return f"the data determine no value of {parasitic.name}"
    for name in _KEY_ELEMENTS:
        before, after = (candidate.relative_errors.get(name, 0.0) for candidate in (simpler, richer))
        if before < _DETERMINED and after > _UNDETERMINED:
            return f"it would leave {name} undetermined"
    return ""
