"""A circuit with some extras, fitted quickly on a few biases and frequencies, and scored on all their frequencies."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rfmodel.arrays import ByElement, Mask, Real
from rfmodel.circuit import Circuit
from rfmodel.extraction.direct import Scales
from rfmodel.extraction.job import Job
from rfmodel.extraction.parasitics.pieces import Extra
from rfmodel.extraction.setup import Fitted, Setup
from rfmodel.fit import Parameter

Guesses = Mapping[str, Real]
"""For some shared elements, one value for each start."""
FreshStarts = Callable[[Job, Circuit, Guesses, int], Sequence[ByElement]]
"""A model's own starts for so many guesses of the extras, which owe nothing to an earlier fit."""

_ROUNDING = 1e-5
"""A relative misfit below this is the rounding of a file, and no circuit is better for lessening it."""
_NEAR_STARTS, _FRESH_STARTS = 8, 600
_NEAR_DESCENTS, _FRESH_DESCENTS = 3, 24


@dataclass(frozen=True, eq=False)
class Trial:
    extras: tuple[Extra, ...]
    values: ByElement
    misfits: Real
    """``[measurement, S-parameter]``, each relative to its own size."""
    unknowns: int

    @property
    def error(self) -> float:
        """The mean fit error, in percent."""
        return 100 * float(self.misfits.mean())

    def gain_over(self, other: "Trial") -> Real:
        """For each measurement the mean of ln(their misfit / ours), in which no one trace can rule."""
        return np.log((other.misfits + _ROUNDING) / (self.misfits + _ROUNDING)).mean(axis=1)


@dataclass(frozen=True, eq=False)
class Bench:
    """A model's fit without extras, and the biases on which extras are tried."""

    base: Fitted
    offered: Sequence[Extra]
    sample: Mask
    fresh_starts: FreshStarts | None
    tried: list[Trial] = field(default_factory=list)

    @cached_property
    def job(self) -> Job:
        return self.base.setup.job.at(self.sample)

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.base.setup.job)

    @cached_property
    def points(self) -> int:
        """The real numbers that were measured."""
        return sum(2 * m.s.size for m in self.job.measurements)

    def ordered(self, extras: Collection[Extra]) -> tuple[Extra, ...]:
        return tuple(extra for extra in self.offered if extra in extras)

    def setup(self, extras: Sequence[Extra], chosen: Mask) -> Setup:
        """At these biases. What an earlier step of the model held is free, since that step lacked the extras."""
        base, job = self.base.setup, self.base.setup.job.at(chosen)
        circuit, parameters = base.circuit, {p.name: _freed(p, chosen) for p in base.parameters}
        for extra in extras:
            circuit = extra.wired(circuit, base.job)
            for p in extra.parameters(base.job, self.scales):
                start = parameters[p.name].start if p.name in parameters else p.start
                parameters[p.name] = replace(_freed(p, chosen), start=start)
        return Setup(job, circuit, list(parameters.values()), base.bench)

    def near(self, extras: Collection[Extra], *known: Trial) -> Trial:
        """From the values of these trials, with a few guesses of what they lack."""
        setup = self.setup(self.ordered(extras), self.sample)
        starts = [dict(trial.values) for trial in known] or [setup.starts]
        new = [extra for extra in self.ordered(extras) if not known or extra not in known[0].extras]
        count, descents = _NEAR_STARTS, _NEAR_DESCENTS + 2 * any(extra.name == "dispersion" for extra in new)
        if any(extra.is_last_resort for extra in new):  # a resonance has a minimum at every ripple of the data
            count = descents = 2 * _FRESH_DESCENTS
        guesses = _guesses(new, setup.parameters, count)
        starts += [starts[0] | {name: own[k] for name, own in guesses.items()} for k in range(count * bool(guesses))]
        return self._scored(extras, setup, starts, descents)

    def fresh(self, extras: Collection[Extra], known: Trial) -> Trial:
        """From many new starts, where the values so far may have made up for what was missing."""
        setup = self.setup(self.ordered(extras), self.sample)
        guesses = _guesses(self.ordered(extras), setup.parameters, _FRESH_STARTS)
        if self.fresh_starts:
            starts = self.fresh_starts(self.job, setup.circuit, guesses, _FRESH_STARTS)
        else:
            starts = [{**known.values, **{name: own[k] for name, own in guesses.items()}} for k in range(_FRESH_STARTS)]
        return self._scored(extras, setup, starts, _FRESH_DESCENTS)

    def _scored(self, extras: Collection[Extra], setup: Setup, starts: Sequence[ByElement], most: int) -> Trial:
        found = setup.searched(starts, most, rough=most >= _FRESH_DESCENTS)
        misfits = []
        for group, dataset in zip(self.job.groups, found.datasets(), strict=True):
            used = np.array([self.base.comparisons[m].used for m in group.members])[..., None, None]
            miss = np.linalg.norm((dataset.modelled(found.starts) - dataset.s) * used, axis=1)
            misfits.append((miss / (np.linalg.norm(dataset.s * used, axis=1) + 1e-12)).reshape(len(miss), -1))
        unknowns = sum(1 if p.shared else len(self.job.biases) for p in found.parameters)
        values = {p.name: float(np.ravel(p.start)[0]) if p.shared else p.start for p in found.parameters}
        scores = np.nan_to_num(np.concatenate(misfits), nan=np.inf)
        self.tried.append(Trial(self.ordered(extras), values, scores, unknowns))
        return self.tried[-1]


def _freed(parameter: Parameter, chosen: Mask) -> Parameter:
    own = parameter.at(chosen)
    return own if own.shifts is None else replace(own, held=False, sigma=0.0, shifts=None, moves=None)


def _guesses(extras: Sequence[Extra], parameters: Sequence[Parameter], count: int) -> dict[str, Real]:
    """Seeded, and each spread evenly over its span."""
    rng, by_name, guesses = np.random.default_rng(0), {p.name: p for p in parameters}, {}
    for extra in extras:
        for p in (by_name[name] for name in extra.units):
            share = (rng.permutation(count) + 0.5) / count
            if p.name in extra.guesses:
                guesses[p.name] = p.scale * 10 ** np.interp(share, (0, 1), extra.guesses[p.name])
            elif p.logarithmic:
                guesses[p.name] = p.lower * (p.upper / p.lower) ** share
    return guesses
