"""Which parasitics a device needs: they are chosen on a few biases, and then fitted on all."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rfmodel.arrays import ByElement
from rfmodel.circuit import Circuit
from rfmodel.extraction.job import Job
from rfmodel.extraction.parasitics.band import narrower_band_note
from rfmodel.extraction.parasitics.candidates import Candidate, FreshStarts, Sample, telling_biases
from rfmodel.extraction.parasitics.catalogue import ALIASES, Parasitic
from rfmodel.extraction.parasitics.notes import added_note, refused_note
from rfmodel.extraction.parasitics.rivals import model_form_uncertainties
from rfmodel.extraction.parasitics.rule import NEGLIGIBLE, Rule
from rfmodel.extraction.parasitics.stepwise import Stepwise
from rfmodel.extraction.setup import Choice, Fitted, at_biases
from rfmodel.fit.residuals import FEW_FREQUENCIES, Residuals, by_trace
from rfmodel.messages import InputError, suggest

_PACKAGE_MISFIT = 1.0
"""A smooth misfit, in percent, below which no package is sought: one would leave far more."""


@dataclass(frozen=True, eq=False)
class Offer:
    """What a model lets the data choose from."""

    extras: Sequence[Parasitic]
    together: Sequence[Collection[str]] = ()
    """Sets that may help although none of their members does alone."""
    least_misfit: float = 0.1
    """In percent. With a smaller smooth misfit, nothing is tried."""
    good_enough: float = _PACKAGE_MISFIT
    """The same for the sets."""
    negligible: float = NEGLIGIBLE
    """The fall of the fit error, in percentage points, that is worth no parasitic."""
    fresh_starts: FreshStarts | None = None
    closed_form: Callable[[Job, Circuit, ByElement], ByElement] | None = None
    """Each bias's own values, given the shared ones."""


def with_parasitics(base: Fitted, offer: Offer) -> Choice:
    """The fit with those that the recipe names and those that the data need. ``base`` is the fit without any."""
    forced, optional = _asked_for(base, offer)
    choice = Choice(base)
    if forced or (optional and _worst_smooth_misfit(base) > offer.least_misfit):
        choice = _chosen(base, offer, forced, optional)
    return replace(choice, notices=(*choice.notices, *narrower_band_note(choice.fitted)))


def _chosen(base: Fitted, offer: Offer, forced: Sequence[Parasitic], optional: Sequence[Parasitic]) -> Choice:
    def stepwise_at(fitted: Fitted) -> Stepwise:
        sample = Sample(base, offer.extras, telling_biases(fitted), offer.fresh_starts)
        return Stepwise(sample, Rule(offer.negligible), offer.least_misfit)

    steps = stepwise_at(base)
    (plain,) = steps.fitted([partial(steps.sample.near, ())])
    best, without = _selected(steps, plain, offer, forced, optional)
    fitted = _at_all_biases(steps.sample, best, offer) if best.parasitics else base
    if not forced and fitted.mean_error >= base.mean_error:
        rivals = model_form_uncertainties(steps.sample, steps.tried, plain, base.values)
        return Choice(base, notices=refused_note(steps, plain), model_form=rivals)

    # Other biases may fit worst now, and show something of the transistor that the first sample did not.
    second = stepwise_at(fitted)
    inner = [parasitic for parasitic in optional if not parasitic.is_outer and parasitic not in best.parasitics]
    is_new = (second.sample.chosen != steps.sample.chosen).any()
    if inner and is_new and _worst_smooth_misfit(fitted) > offer.good_enough:
        start = replace(best, values=at_biases(fitted.values, second.sample.chosen))
        (same,) = second.fitted([partial(second.sample.near, best.parasitics, start)])
        if (richer := second.grown(same, inner)) is not same:
            steps, (best, without) = second, second.pruned(richer, forced=richer.parasitics)
            fitted = _at_all_biases(steps.sample, best, offer)
    return Choice(
        fitted,
        extras=tuple(parasitic.name for parasitic in best.parasitics),
        pads=tuple(name for parasitic in best.parasitics for name in parasitic.pads),
        notices=(added_note(steps.sample, best, without, fitted), *refused_note(steps, best)),
        model_form=model_form_uncertainties(steps.sample, steps.tried, best, fitted.values),
    )


def _selected(
    steps: Stepwise, plain: Candidate, offer: Offer, forced: Sequence[Parasitic], optional: Sequence[Parasitic]
) -> tuple[Candidate, dict[Parasitic, float]]:
    best = plain
    if forced:
        near, fresh = steps.fitted([partial(fit, forced, plain) for fit in (steps.sample.near, steps.sample.fresh)])
        # Parasitics that the device lacks have far minima that fit as well, with values that mean nothing.
        best = fresh if steps.rule.matters(fresh, near) else near
    best = steps.grown(best, optional)
    has_package = any(parasitic.is_outer and parasitic not in forced for parasitic in best.parasitics)
    if best.smooth.mean() > offer.good_enough / (2 if has_package else 1):  # it may be the wrong one
        sets = [[parasitic for parasitic in optional if parasitic.name in names] for names in offer.together]
        richer = steps.with_sets(best, [members for members in sets if members], forced)
        richer = steps.with_last_resorts(richer, optional)
        if richer is not best:
            best = steps.grown(richer, optional)
    simpler, without = steps.pruned(best, forced)
    if simpler is not best and (richer := steps.grown(simpler, optional)) is not simpler:
        return steps.pruned(richer, forced)  # what was dropped had stood in for another
    return simpler, without


def _asked_for(base: Fitted, offer: Offer) -> tuple[list[Parasitic], list[Parasitic]]:
    """Those that the recipe names, itself or by an element under [fix] or [bounds]; and those left to the data."""
    job, offered = base.setup.job, [parasitic.name for parasitic in offer.extras]
    names = set()
    for name in job.extras or ():
        meant = {name, *ALIASES.get(name, ())}
        if meant.isdisjoint(offered):
            advice = suggest(name, offered) if offered else "it takes none"
            raise InputError(f"circuit.extras: {name!r} is not an optional parasitic of this model; {advice}")
        names |= meant
    limited = {*job.fixed, *job.bounds} - base.values.keys()
    forced = [p for p in offer.extras if p.name in names or limited & p.units.keys()]
    optional = [p for p in offer.extras if p not in forced and (job.extras is None or p.is_basic)]
    if len(job.biases) == 1 or "Rd" in job.fixed:  # there a shared element cannot be made to follow the bias
        optional = [p for p in optional if not p.units or not p.units.keys() <= base.values.keys()]
    return forced, optional


def _worst_smooth_misfit(fitted: Fitted) -> float:
    """The fit error at the worst bias without the analyser's noise, in percent."""
    worst = 0.0
    for group, dataset in zip(fitted.setup.job.groups, fitted.datasets, strict=True):
        if len(group.frequency) >= FEW_FREQUENCIES:
            comparisons = [fitted.comparisons[m] for m in group.members]
            left = by_trace(np.array([c.modelled for c in comparisons]) - dataset.s)
            residuals = Residuals.of(dataset, left, np.array([c.used for c in comparisons]))
            worst = max(worst, 100 * np.sqrt(residuals.misfit / residuals.level).mean(axis=(1, 2)).max())
    return worst


def _at_all_biases(sample: Sample, best: Candidate, offer: Offer) -> Fitted:
    """Each bias starts from the best of its old values, its closed form and the sample's values."""
    setup = sample.setup(best.parasitics, sample.base.setup.job)
    shared = {p.name: best.values[p.name] for p in setup.parameters if p.shared}
    starts = [setup.starts, *(at_biases(best.values, k) for k in range(len(sample.job.biases)))]
    if offer.closed_form:
        starts.append(dict(offer.closed_form(setup.job, setup.circuit, shared)))
    return setup.restarted_at_each_bias([{**start, **shared} for start in starts]).fit()
