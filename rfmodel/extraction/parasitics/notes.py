"""What the user is told of the choice of parasitics: what was added or refused, and where the band is too wide."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfmodel.extraction.parasitics.candidates import Candidate, Sample, telling_biases
from rfmodel.extraction.parasitics.catalogue import Parasitic
from rfmodel.extraction.parasitics.stepwise import Stepwise
from rfmodel.extraction.setup import Fitted, at_biases
from rfmodel.fit import fit_error, search
from rfmodel.fit.residuals import FEW_FREQUENCIES
from rfmodel.messages import Notice, counted, note
from rfmodel.parallel import parallel_map
from rfmodel.units import engineering

_WORTH_NAMING = 0.9  # of the chosen circuit's fit error
_POOR, _GOOD = 3.0, 2.5
"""Fit errors in percent: from which a narrower band is tried, and with which the widest such band is named."""
_LOWER_BANDS = 1 / 2, 1 / 4, 1 / 8
_FAR_BETTER = 3


def added_note(sample: Sample, best: Candidate, without: Mapping[Parasitic, float], fitted: Fitted) -> Notice:
    """Each parasitic's elements, and the mean fit error at the sample's biases without it."""
    entries = []
    for parasitic in best.parasitics:
        elements = f"{', '.join(parasitic.units)}; " if parasitic.units.keys() - {parasitic.name} else ""
        entries.append(f"{parasitic.name} ({elements}{without[parasitic]:.2g} % without it)")
    before, after = (max(c.error for c in fit.comparisons.values()) for fit in (sample.base, fitted))
    biases = counted(len(sample.job.biases), "trial bias", "trial biases")
    return note(
        f"parasitics added to the circuit, which take the worst fit error from {before:.2g} % to {after:.2g} %, and "
        f"the mean at {biases} to {best.error:.2g} %: {'; '.join(entries)}"
    )


def refused_note(steps: Stepwise, best: Candidate) -> tuple[Notice, ...]:
    """The circuit that came nearest to being chosen, if it fits noticeably better, and why it was not."""
    richer = [c for c in steps.tried if c.beyond(best) and c.error < _WORTH_NAMING * best.error]
    refused = [c for c in richer if best.error - c.error > steps.rule.negligible and not steps.rule.accepts(c, best)]
    if not refused:
        return ()
    rival = min(refused, key=steps.rule.score)
    added = " and ".join(parasitic.name for parasitic in rival.beyond(best))
    names = ", ".join(f'"{parasitic.name}"' for parasitic in rival.parasitics if not parasitic.is_basic)
    text = f"not added: {added}, for a fit error of {rival.error:.2g} % in place of {best.error:.2g} %"
    text += f"; {steps.rule.objection(rival, best)}"
    if not any(parasitic.is_basic for parasitic in rival.beyond(best)):
        text += f". If the device has it, set extras = [{names}] under [circuit]"
    return (note(text),)


def narrower_band_note(fitted: Fitted) -> tuple[Notice, ...]:
    """Where a poor fit is far better over the lower part of the band, as below a fixture's resonances."""
    if max(comparison.error for comparison in fitted.comparisons.values()) < _POOR:
        return ()
    chosen = telling_biases(fitted)
    setup = replace(fitted.setup, job=fitted.setup.job.at(chosen))
    parameters, datasets = [p.at(chosen) for p in setup.parameters], setup.datasets()
    whole = float(np.mean([fitted.comparisons[m].error for m in setup.job.measurements]))
    low, top = min(d.frequency[0] for d in datasets), max(d.frequency[-1] for d in datasets)

    def error_below(limit: float) -> float:
        columns = [np.flatnonzero(dataset.frequency <= limit) for dataset in datasets]
        lower = [d.select(columns=c) for d, c in zip(datasets, columns, strict=True) if len(c) >= FEW_FREQUENCIES]
        if len({int(bias) for dataset in lower for bias in dataset.bias}) < chosen.sum():
            return np.inf
        values = search(lower, parameters, [at_biases(fitted.values, chosen)], most=1, goal=np.inf)[0]
        return float(np.concatenate([fit_error(dataset.modelled(values), dataset.s) for dataset in lower]).mean())

    limits = [float(f"{share * top:.2g}") for share in _LOWER_BANDS] if whole > _POOR else []
    errors = parallel_map(error_below, limits)
    better = [(limit, error) for limit, error in zip(limits, errors, strict=True) if error < whole / _FAR_BETTER]
    if not better:
        return ()
    limit, error = next((band for band in better if band[1] < _GOOD), better[-1])
    edges = [engineering(edge, "Hz") for edge in (float(f"{0.95 * low:.2g}"), limit)]
    text = (
        f"a narrower band fits far better: up to {edges[1]} the fit error is about {error:.2g} % in place of "
        f'{whole:.2g} %. If that covers your design, set band = ["{edges[0]}", "{edges[1]}"]'
    )
    return (note(text),)
