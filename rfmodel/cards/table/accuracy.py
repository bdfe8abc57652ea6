"""How good a large-signal card is, in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.cards.fitted.prediction import errors_with
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.samples import Samples, levels
from rfmodel.circuit import s_parameters
from rfmodel.extraction.results import Comparison
from rfmodel.fit import fit_error
from rfmodel.measurement.parameters import s_to_y, y_to_s
from rfmodel.messages import Notice, note, warning

_CONDUCTING = 0.01  # of the greatest current
_LARGE_CURRENT_ERRORS = 1.5, 15.0
_LARGE_S_ERRORS = 4.0, 20.0
"""In percent: the mean, and the worst."""
_LARGE_STEP = 20  # the ratio of the currents at neighbouring gate voltages
_FREQUENCIES = 25


def accuracy(model: LargeSignal, spared: LargeSignal, samples: Samples, measured: Sequence[Comparison]) -> list[Notice]:
    """``spared`` is the same fit without some biases, and is judged at those. A grid too small to spare any says so."""
    size = np.abs(samples.current) * (samples.vds != 0)
    on, chosen = size >= _CONDUCTING * size.max(), samples.spared
    place = f"at {chosen.sum()} biases left out of a trial fit"
    if not (chosen & on).any():
        spared, chosen, place = model, np.ones_like(chosen), "at the fitted biases, which say little of those between"
    vgs, vds, on = samples.polarity * samples.vgs, samples.polarity * samples.vds, on & chosen
    in_current = 100 * np.abs(
        spared.conduction.drain_current(samples.vgs[on], samples.vds[on]) / samples.current[on] - 1
    )
    in_s = _s_errors(spared, samples, chosen, measured)
    reference = "measured S-parameters" if measured else "small-signal card"
    text = (
        f"{place}, the large-signal card is off by a mean of {_figures(in_current, vgs[on], vds[on])} from the "
        f"measured drain currents above {100 * _CONDUCTING:g} % of the greatest, and by a mean fit error of "
        f"{_figures(in_s, vgs[chosen], vds[chosen])} from the {reference}"
    )
    found = [in_current.mean(), in_current.max(), in_s.mean(), in_s.max()]
    is_good = np.less_equal(found, _LARGE_CURRENT_ERRORS + _LARGE_S_ERRORS).all()
    return [note(text) if is_good else warning(f"POOR LARGE-SIGNAL FIT: {text}")]


def _s_errors(model: LargeSignal, samples: Samples, chosen: Mask, measured: Sequence[Comparison]) -> Real:
    values = model.values(samples.polarity * samples.vgs[chosen], samples.polarity * samples.vds[chosen])
    if not measured:
        return fit_error(
            s_parameters(model.conduction.circuit, values, samples.frequency),
            samples.s[chosen],
            samples.in_band[chosen],
        )
    numbers = {int(number): k for k, number in enumerate(samples.numbers[chosen])}
    # With more ports, those beyond the gate and the drain are grounded.
    own = [
        replace(
            c, bias=numbers[c.bias], measurement=replace(c.measurement, s=y_to_s(s_to_y(c.measurement.s)[:, :2, :2]))
        )
        for c in measured
        if c.bias in numbers
    ]
    by_bias = {name: np.broadcast_to(value, len(numbers)) for name, value in values.items()}
    return errors_with(model.conduction.circuit, by_bias, own, np.ones(len(numbers), bool), _FREQUENCIES)


def coarse_steps(samples: Samples) -> list[Notice]:
    """Where the grid is too coarse for the current between its biases to be known."""
    notices = []
    _, drains = samples.settings
    if drains[1] > drains[-1] / 4:
        text = f"no current was measured between vds = 0 and {samples.polarity * drains[1]:g} V"
        notices.append(warning(f"{text}, so the knee of the large-signal card is a guess"))
    gates, which = np.unique(levels(samples.vgs), return_inverse=True)
    most = np.zeros(len(gates))
    np.maximum.at(most, which, samples.current)
    jumps = (most[1:] >= _CONDUCTING * most.max()) & (most[1:] > _LARGE_STEP * most[:-1])
    if jumps.any():
        k = jumps.argmax()
        low, high = samples.polarity * gates[k : k + 2] + 0.0
        text = f"the current grows more than {_LARGE_STEP} times between vgs = {low:g} V and {high:g} V"
        notices.append(note(f"{text}, so the large-signal card may be tens of percent off there; measure finer steps"))
    return notices


def _figures(errors: Real, vgs: Real, vds: Real) -> str:
    k = errors.argmax()
    return f"{errors.mean():.2f} % (worst {errors[k]:.2f} % at vgs = {vgs[k] + 0.0:g} V, vds = {vds[k] + 0.0:g} V)"
