"""Stepwise selection on one sample of biases: parasitics are added while the rule accepts them, then dropped again."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rfmodel.extraction.parasitics.candidates import Candidate, Sample
from rfmodel.extraction.parasitics.catalogue import Parasitic
from rfmodel.extraction.parasitics.residue import is_explained_by_bench
from rfmodel.extraction.parasitics.rule import Rule
from rfmodel.parallel import parallel_map

_WORST_OVER_MEAN = 1.5  # of a misfit that no parasitic stands for
_LAST_RESORT_MISFIT = 3.0
"""The smooth misfit in percent from which resonances are sought. Below it they would only follow the ripple."""
_PROMISE = 1 / 3
"""The share of its price that an outer parasitic must gain to be tried again beside another."""


@dataclass(frozen=True, eq=False)
class Stepwise:
    sample: Sample
    rule: Rule
    least_misfit: float
    """The smooth misfit, in percent, that the model leaves even on a device without parasitics."""
    tried: list[Candidate] = field(default_factory=list)
    _explained: dict[Candidate, bool] = field(default_factory=dict)

    def fitted(self, fits: Sequence[Callable[[], Candidate]]) -> list[Candidate]:
        """Runs them side by side, and remembers the results."""

        def run(fit: Callable[[], Candidate]) -> tuple[list[int], Candidate]:
            candidate = fit()  # a parasitic holds functions, so it comes back from a worker as its number
            return [self.sample.offered.index(p) for p in candidate.parasitics], replace(candidate, parasitics=())

        candidates = [
            replace(candidate, parasitics=tuple(self.sample.offered[k] for k in numbers))
            for numbers, candidate in parallel_map(run, fits)
        ]
        self.tried.extend(candidates)
        return candidates

    def has_room(self, best: Candidate) -> bool:
        """Whether it leaves a misfit that is neither noise, nor the model's own, nor the bench's errors."""
        if max(best.smooth.mean(), best.smooth.max() / _WORST_OVER_MEAN) <= self.least_misfit:
            return False
        if best not in self._explained:
            self._explained[best] = is_explained_by_bench(self.sample, best)
        return not self._explained[best]

    def grown(self, best: Candidate, optional: Sequence[Parasitic]) -> Candidate:
        """Each round tries every parasitic that still shows promise, and adds the best."""
        remaining = [p for p in optional if p not in best.parasitics and not p.is_last_resort]
        earlier: dict[Parasitic, list[Candidate]] = {parasitic: [] for parasitic in remaining}
        while remaining and self.has_room(best):
            fits = [partial(self._near, {*best.parasitics, p}, best, *earlier[p]) for p in remaining]
            richer = dict(zip(remaining, self.fitted(fits), strict=True))
            previous, best = best, self._best_of(best, richer.values())
            if best is previous:
                break
            earlier = {parasitic: [candidate] for parasitic, candidate in richer.items()}
            remaining = [p for p in remaining if p not in best.parasitics and self._has_promise(richer[p], previous)]
        return best

    def with_sets(
        self, best: Candidate, sets: Sequence[Sequence[Parasitic]], forced: Collection[Parasitic]
    ) -> Candidate:
        """Each set in place of the outer parasitics so far, from fresh starts."""
        # Once there is a package, the bench's errors are no excuse for the wrong one.
        if not sets or not (any(parasitic.is_outer for parasitic in best.parasitics) or self.has_room(best)):
            return best
        kept = [parasitic for parasitic in best.parasitics if not parasitic.is_outer or parasitic in forced]
        # A set may hold more than the device needs, so it has only to pay for its largest member until it is pruned.
        largest = max(len(parasitic.units) for members in sets for parasitic in members)
        goal = self._goal(best, largest)
        rivals = self.fitted([partial(self.sample.fresh, {*kept, *members}, best, goal) for members in sets])
        enough = self.rule.needed_share(best, largest / 2) * best.error
        rivals = [rival for rival in rivals if self.rule.matters(rival, best) and rival.error < enough]
        if not rivals:
            return best
        leader = min(rivals, key=lambda rival: (not self.rule.accepts(rival, best), self.rule.score(rival)))
        return self._best_of(best, [leader, self.pruned(leader, forced)[0]])

    def with_last_resorts(self, best: Candidate, optional: Sequence[Parasitic]) -> Candidate:
        """Those that can mimic so much that they are tried only on a poor fit."""
        for parasitic in optional:
            if parasitic.is_last_resort and best.smooth.mean() > _LAST_RESORT_MISFIT and self.has_room(best):
                best = self._best_of(best, self.fitted([partial(self._near, {*best.parasitics, parasitic}, best)]))
        return best

    def pruned(self, best: Candidate, forced: Collection[Parasitic]) -> tuple[Candidate, dict[Parasitic, float]]:
        """Without what later additions made needless; and the fit error without each parasitic that stays."""
        path = []
        without: dict[Parasitic, Candidate] = {}
        doubtful = list(best.parasitics)
        while True:
            fits = [partial(self._without, best, parasitic) for parasitic in doubtful]
            without |= dict(zip(doubtful, self.fitted(fits), strict=True))
            path.append((best, {parasitic: candidate.error for parasitic, candidate in without.items()}))
            needless = [p for p in doubtful if p not in forced and not self.rule.accepts(best, without[p])]
            if not needless:
                break
            dropped = min(needless, key=lambda parasitic: self.rule.margin(best, without[parasitic]))
            best = without.pop(dropped)
            doubtful = [parasitic for parasitic in best.parasitics if parasitic in needless or parasitic.is_outer]
        # The parts of a package may be needless one by one, and not all together.
        simplest = path.pop()
        for richer in reversed(path):
            if self.rule.accepts(richer[0], simplest[0]):
                simplest = richer
        return simplest

    def _near(self, parasitics: Collection[Parasitic], best: Candidate, *others: Candidate) -> Candidate:
        added = sum(len(parasitic.units) for parasitic in parasitics if parasitic not in best.parasitics)
        return self.sample.near(parasitics, best, *others, goal=self._goal(best, added))

    def _without(self, best: Candidate, parasitic: Parasitic) -> Candidate:
        """From its values, and from the best earlier candidate that fits inside the rest."""
        rest = set(best.parasitics) - {parasitic}
        simpler = min((c for c in self.tried if rest.issuperset(c.parasitics)), key=lambda c: c.error, default=best)
        return self.sample.near(rest, best, simpler, goal=np.inf)

    def _goal(self, best: Candidate, elements: int) -> float:
        """The cost goes with the error squared, so this asks for about half of the gain that is needed."""
        return best.cost * max(self.rule.needed_share(best, elements), 0.5)

    def _best_of(self, best: Candidate, richer: Collection[Candidate]) -> Candidate:
        accepted = [candidate for candidate in richer if self.rule.accepts(candidate, best)]
        return max(accepted, key=lambda candidate: self.rule.margin(candidate, best), default=best)

    def _has_promise(self, richer: Candidate, simpler: Candidate) -> bool:
        """A large misfit can hide a small parasitic of the transistor, and those are quick to try."""
        gain = np.sqrt(simpler.fitted).mean() - np.sqrt(richer.fitted).mean()
        is_outer = any(parasitic.is_outer for parasitic in richer.beyond(simpler))
        return not is_outer or gain > _PROMISE * self.rule.price * (richer.elements - simpler.elements)
