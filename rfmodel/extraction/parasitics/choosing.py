"""Which extras a device needs: each is added if it predicts clearly better, and kept if it cannot be left out."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfmodel.arrays import ByElement, Mask, Real, evenly
from rfmodel.circuit import Circuit
from rfmodel.extraction.job import Job
from rfmodel.extraction.parasitics.pieces import ALIASES, Extra
from rfmodel.extraction.parasitics.residue import is_explained_by_bench
from rfmodel.extraction.parasitics.rivals import doubts
from rfmodel.extraction.parasitics.trials import Bench, FreshStarts, Trial
from rfmodel.extraction.setup import Choice, Fitted, at_biases
from rfmodel.fit.residuals import FEW_FREQUENCIES, Residuals, by_trace
from rfmodel.messages import InputError, Notice, counted, note, suggest

_CLEAR_GAIN, _SMALL_GAIN, _LARGE_GAIN = 0.08, 0.015, 0.13
"""Shares of the misfit. The last is for a last resort, and the small one is enough if it takes `_MUCH` off."""
_LITTLE, _MUCH = 0.01, 0.2
"""In percent of fit error."""
_GAIN_BY_CHANCE = 1.5
"""Fitting k more values to n points of pure noise gains about k / 2n. This many times k / n is clear of that."""
_GOOD_ENOUGH = 1.0
"""A smooth misfit, in percent, below which no package is sought: one would leave far more."""
_SAMPLE, _WORST = 5, 2


@dataclass(frozen=True, eq=False)
class Offer:
    """What a model lets the data choose from."""

    extras: Sequence[Extra]
    together: Sequence[Collection[str]] = ()
    """Sets that may help although none of their members does alone."""
    least_misfit: float = 0.02
    """In percent. With a smaller smooth misfit at every bias, nothing is tried."""
    good_enough: float = _GOOD_ENOUGH
    """The same for the sets."""
    fresh_starts: FreshStarts | None = None
    closed_form: Callable[[Job, Circuit, ByElement], ByElement] | None = None
    """Each bias's own values, given the shared ones."""


def with_extras(base: Fitted, offer: Offer) -> Choice:
    """``base`` is the model's fit without any."""
    job = base.setup.job
    forced, optional = _asked_for(job, offer, base)
    misfit = _smooth_misfit(base)
    if not forced and (not optional or misfit.max() <= offer.least_misfit):
        return Choice(base)
    bench = Bench(base, offer.extras, _sample(base), offer.fresh_starts)
    plain = bench.near(())
    if not forced and is_explained_by_bench(bench, plain):
        return Choice(base, doubts=doubts(bench, plain, base.values))
    best = min(bench.near(forced, plain), bench.fresh(forced, plain), key=_error) if forced else plain
    best = _grown(bench, best, optional)
    scatter = max(plain.error - misfit[bench.sample].mean(), 0)
    for names in offer.together:
        more = [extra for extra in optional if extra.name in names]
        if more and best.error > scatter + offer.good_enough:
            kept = [extra for extra in best.extras if not extra.is_outer or extra in forced]
            rival = bench.fresh({*kept, *more}, best)
            if any(extra.is_last_resort for extra in more):
                rival = min(rival, bench.near({*best.extras, *more}, best), key=_error)
            best = rival if _is_worth(bench, rival, best) else best
    while best.error > scatter + offer.good_enough and (richer := _grown(bench, best, optional)) is not best:
        best = richer
    best, without = _pruned(bench, best, forced, plain)
    if not best.extras:
        return Choice(base, doubts=doubts(bench, best, base.values))
    fitted = _at_all_biases(bench, best, offer)
    # Other biases may fit worst now, and show something of the transistor that the sample did not.
    second = Bench(base, offer.extras, _sample(fitted), offer.fresh_starts)
    inner = [extra for extra in optional if not extra.is_outer and extra not in best.extras]
    if inner and (second.sample != bench.sample).any() and _smooth_misfit(fitted).max() > offer.good_enough:
        same = second.near(best.extras, replace(best, values=at_biases(fitted.values, second.sample)))
        if (richer := _grown(second, same, inner)) is not same:
            bench, (best, without) = second, _pruned(second, richer, richer.extras, same)
            fitted = _at_all_biases(bench, best, offer)
    if not forced and _mean_error(fitted) >= _mean_error(base):
        return Choice(base, doubts=doubts(bench, plain, base.values))
    pads = tuple(name for extra in best.extras for name in extra.pads)
    names, account = tuple(extra.name for extra in best.extras), _account(bench, best, without, fitted)
    return Choice(fitted, names, pads, account, doubts(bench, best, fitted.values))


def _asked_for(job: Job, offer: Offer, base: Fitted) -> tuple[list[Extra], list[Extra]]:
    """Those that the recipe names, itself or by an element under [fix] or [bounds]; and those left to the data."""
    known = [*(extra.name for extra in offer.extras), *ALIASES]
    names = set()
    for name in job.extras or ():
        if name not in known or not {name, *ALIASES.get(name, ())} & {extra.name for extra in offer.extras}:
            advice = suggest(name, known[: len(offer.extras)]) if offer.extras else "it takes none"
            raise InputError(f"circuit.extras: {name!r} is not an extra of this model; {advice}")
        names |= {name, *ALIASES.get(name, ())}
    limited = {*job.fixed, *job.bounds} - base.values.keys()
    forced = [extra for extra in offer.extras if extra.name in names or limited & extra.units.keys()]
    optional = [extra for extra in offer.extras if extra not in forced and (job.extras is None or extra.is_basic)]
    if len(job.biases) == 1 or "Rd" in job.fixed:
        optional = [extra for extra in optional if not extra.units.keys() <= base.values.keys()]
    return forced, optional


def _smooth_misfit(fitted: Fitted) -> Real:
    """The fit error at each bias without the analyser's noise, in percent."""
    job = fitted.setup.job
    misfit = np.zeros(len(job.biases))
    for group, dataset in zip(job.groups, fitted.setup.datasets(), strict=True):
        if len(group.frequency) >= FEW_FREQUENCIES:
            own = [fitted.comparisons[m] for m in group.members]
            left = by_trace(np.array([c.modelled for c in own]) - dataset.s)
            residuals = Residuals.of(dataset, left, np.array([c.used for c in own]))
            found = 100 * np.sqrt(residuals.misfit / residuals.level).mean(axis=(1, 2))
            misfit[group.bias] = np.maximum(misfit[group.bias], found)
    return misfit


def _sample(fitted: Fitted) -> Mask:
    """The biases that fit worst, and others from the least gain to the most. A spot frequency can judge nothing."""
    job = fitted.setup.job
    found = job.by_bias(
        lambda group: {
            "points": np.full(len(group.bias), len(group.frequency)),
            "gain": np.abs(group.s[..., 1, 0] - group.s[..., 0, 1]).mean(axis=1),
            "error": np.array([fitted.comparisons[m].error for m in group.members]),
        }
    )
    broad = np.flatnonzero(found["points"] >= min(found["points"].max(), FEW_FREQUENCIES))
    ranked = broad[np.argsort(-found["error"][broad], kind="stable")]
    others = ranked[_WORST:][np.argsort(found["gain"][ranked[_WORST:]], kind="stable")]
    picks = evenly(len(others), _SAMPLE - _WORST)
    return np.isin(np.arange(len(job.biases)), [*ranked[:_WORST], *others[picks]])


def _error(trial: Trial) -> float:
    return trial.error


def _mean_error(fitted: Fitted) -> float:
    return float(np.mean([comparison.error for comparison in fitted.comparisons.values()]))


def _is_worth(bench: Bench, richer: Trial, simpler: Trial) -> bool:
    gains, fall = richer.gain_over(simpler), simpler.error - richer.error
    # What the transistor needs may show at one bias alone, as a conducting gate does.
    added = [extra for extra in richer.extras if extra not in simpler.extras]
    is_inner = not any(extra.is_outer for extra in added)
    gain = max(gains.mean(), gains.max() / 2 if is_inner and gains.mean() > 0 else 0)
    by_chance = _GAIN_BY_CHANCE * (richer.unknowns - simpler.unknowns) / bench.points
    least = _SMALL_GAIN if fall > _MUCH else _CLEAR_GAIN
    if any(extra.is_last_resort for extra in added):
        least = _CLEAR_GAIN if fall > _GOOD_ENOUGH else _LARGE_GAIN
    return bool(gain > max(least, by_chance) and (fall > _LITTLE or gain > 0.5))


def _grown(bench: Bench, best: Trial, optional: Sequence[Extra]) -> Trial:
    """Each extra is tried alone. Those that show promise are added one by one: the transistor's own, then the rest."""
    untried = [extra for extra in optional if extra not in best.extras and not extra.is_last_resort]
    alone = {extra: bench.near({*best.extras, extra}, best) for extra in untried}
    first = best
    for extra in sorted(alone, key=lambda extra: (extra.is_outer, alone[extra].error)):
        if first is best or alone[extra].gain_over(first).max() > _SMALL_GAIN:
            richer = alone[extra] if first is best else bench.near({*best.extras, extra}, best, alone[extra])
            best = richer if _is_worth(bench, richer, best) else best
    return best


def _pruned(bench: Bench, best: Trial, forced: Collection[Extra], plain: Trial) -> tuple[Trial, dict[Extra, float]]:
    """Without what later additions made needless; and the error without each extra that stays."""
    without = {}
    for extra in reversed(best.extras):
        simpler = bench.near(set(best.extras) - {extra}, best, plain)
        if extra in forced or _is_worth(bench, best, simpler):
            without[extra] = simpler.error
        else:
            best = simpler
    return best, without


def _at_all_biases(bench: Bench, best: Trial, offer: Offer) -> Fitted:
    """Each bias starts from the best of its old values, its closed form and the sample's values."""
    setup = bench.setup(best.extras, np.ones_like(bench.sample))
    shared = {p.name: best.values[p.name] for p in setup.parameters if p.shared}
    starts = [setup.starts, *(at_biases(best.values, k) for k in range(len(bench.job.biases)))]
    if offer.closed_form:
        starts.append(dict(offer.closed_form(setup.job, setup.circuit, shared)))
    return setup.restarted_at_each_bias([{**start, **shared} for start in starts]).fit()


def _account(bench: Bench, best: Trial, without: dict[Extra, float], fitted: Fitted) -> tuple[Notice, ...]:
    each = [
        f"{extra.name} ({', '.join(extra.units)}; {without[extra]:.2g} % without it)"
        if extra.units.keys() - {extra.name}
        else f"{extra.name} ({without[extra]:.2g} % without it)"
        for extra in best.extras
    ]
    before, after = (max(c.error for c in own.comparisons.values()) for own in (bench.base, fitted))
    text = (
        f"added to the circuit, which takes the worst fit error from {before:.2g} % to {after:.2g} %, and the mean at "
        f"{counted(len(bench.job.biases), 'trial bias', 'trial biases')} to {best.error:.2g} %: {'; '.join(each)}"
    )
    return (note(text),)
