"""How good a large-signal card is at the measured biases, in words."""

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.samples import Samples, gm_and_gds, levels, near_dc
from rfmodel.fit import fit_error
from rfmodel.messages import Notice, note, warning

_CONDUCTING = 0.01  # of the greatest current
_LARGE_CURRENT_ERRORS = 1.0, 5.0
_LARGE_S_ERRORS = 3.0, 10.0
"""In percent: the mean, and the worst."""
_LARGE_DISPERSION = 5.0  # percent between gm or gds at RF and at DC
_LARGE_STEP = 20  # the ratio of the currents at neighbouring gate voltages


def accuracy(model: LargeSignal, samples: Samples) -> list[Notice]:
    vgs, vds = samples.polarity * samples.vgs, samples.polarity * samples.vds
    size = np.abs(samples.current) * (vds != 0)
    on = size >= _CONDUCTING * size.max()
    in_current = 100 * np.abs(model.drain_current(vgs[on], vds[on]) / (samples.polarity * samples.current[on]) - 1)
    in_s = fit_error(model.s_parameters(vgs, vds, samples.frequency), samples.s)
    text = (
        f"the large-signal card is off by a mean of {_figures(in_current, vgs[on], vds[on])} from the measured drain "
        f"currents above {100 * _CONDUCTING:g} % of the greatest, and by a mean fit error of "
        f"{_figures(in_s, vgs, vds)} from the small-signal card over its band"
    )
    found = [in_current.mean(), in_current.max(), in_s.mean(), in_s.max()]
    if np.less_equal(found, _LARGE_CURRENT_ERRORS + _LARGE_S_ERRORS).all():
        return [note(text)]
    at_dc = gm_and_gds(model.s_parameters(vgs[on], vds[on], near_dc(samples.frequency[-1]))[:, 0])
    gm, gds = 100 * np.median(np.abs(samples.slopes[:, on] - at_dc) / (np.abs(at_dc) + 1e-300), axis=1)
    cause = (
        f"gm and gds at RF differ from the slopes of the DC current by medians of {gm:.0f} % and {gds:.0f} %, as "
        "traps, self-heating or resistance in the bias path would cause. The large-signal card follows the DC "
        "current, so take small-signal gain from model.lib"
    )
    notices = [warning(f"POOR LARGE-SIGNAL FIT: {text}")]
    if max(gm, gds) > _LARGE_DISPERSION:
        notices.append(note(cause))
    return notices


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
