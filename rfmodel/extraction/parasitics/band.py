"""Whether a poor fit would be far better over the lower part of the band, as below a fixture's resonances."""

import numpy as np

from rfmodel.extraction.parasitics.candidates import telling_biases
from rfmodel.extraction.setup import Fitted, Setup
from rfmodel.fit import fit_error, search
from rfmodel.fit.residuals import FEW_FREQUENCIES
from rfmodel.messages import Notice, note
from rfmodel.units import engineering

_POOR, _GOOD = 3.0, 2.5
"""Fit errors in percent: from which a narrower band is tried, and below which no still narrower one is."""
_LOWER_BANDS = 1 / 2, 1 / 4, 1 / 8
_FAR_BETTER = 2.5


def narrower_band_note(fitted: Fitted) -> tuple[Notice, ...]:
    """The same circuit is fitted again below half, a quarter and an eighth of the top frequency, at a few biases."""
    if max(comparison.error for comparison in fitted.comparisons.values()) <= _POOR:
        return ()
    chosen, whole = telling_biases(fitted), fitted.setup
    setup = Setup(whole.job.at(chosen), whole.circuit, [p.at(chosen) for p in whole.parameters], whole.bench)
    groups, error = setup.job.groups, np.mean([fitted.comparisons[m].error for m in setup.job.measurements])
    low, top = min(group.frequency[0] for group in groups), max(group.frequency[-1] for group in groups)
    errors: dict[float, float] = {}
    for limit in (float(f"{share * top:.2g}") for share in _LOWER_BANDS):
        if error <= _POOR or any(np.sum(group.frequency <= limit) < FEW_FREQUENCIES for group in groups):
            break
        errors[limit] = _error_below(limit, setup, fitted)
        if errors[limit] < min(_GOOD, error / _FAR_BETTER):
            break
    best = min(errors, key=errors.__getitem__, default=None)
    if best is None or errors[best] > error / _FAR_BETTER:
        return ()
    first, last = (engineering(edge, "Hz") for edge in (float(f"{0.95 * low:.2g}"), best))
    text = (
        f"a narrower band fits far better: up to {last} the fit error is about {errors[best]:.2g} % in place of "
        f'{error:.2g} %. If that covers your design, set band = ["{first}", "{last}"]'
    )
    return (note(text),)


def _error_below(limit: float, setup: Setup, fitted: Fitted) -> float:
    datasets, used = [], []
    for group, dataset in zip(setup.job.groups, setup.datasets(), strict=True):
        below = np.flatnonzero(group.frequency <= limit)
        datasets.append(dataset.select(columns=below))
        used.append(np.array([fitted.comparisons[m].used[below] for m in group.members]))
    (values,) = search(datasets, setup.parameters, [setup.starts], most=1, goal=np.inf)
    errors = [fit_error(d.modelled(values), d.s, steady) for d, steady in zip(datasets, used, strict=True)]
    return float(np.concatenate(errors).mean())
