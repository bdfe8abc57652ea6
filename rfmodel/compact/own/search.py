"""From a model's defaults, which may be far away, to a start from which the fit only has to settle.

The drain current is fitted first and from several starts, then the charges with the leads and pads, then all together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import log

import numpy as np

from rfmodel.compact.experiments import Experiment
from rfmodel.compact.own.descent import NETWORK_ROLES, Descent
from rfmodel.compact.own.misfit import Misfit, Values, few_of
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.transistor import G, Transistor
from rfmodel.progress import Progress

_FAR, _NEAR = (1.5, 1.5, 2.5), (0.5, 0.5, 1.0, 1.5)
"""The scatter of each random start: for the plain model, and once all parameters take part."""
_SHIFTS = np.linspace(-1, 1, 22)
_VOLTS = 1e-3, 100  # what a threshold's default may be
_NEARER = 0.7  # of the defaults' error
_FARTHEST_THRESHOLD = 8.0  # volts beyond the measured gate voltages
_FAINT = 30  # a parameter is faint in the current if it must change so many times its value, or its scale in S
_WITHIN = 0.1
_LEAST_SHARE = 1e-3  # of its start, for an element that must stay above zero
_PRIOR = 5.0  # scales in one standard deviation of the fit's prior
_OF_THE_CHARGE = ("S", "capacitance")
_SHOWN_BY = {"current": ("current",), "charge": _OF_THE_CHARGE, "noise": ("noise",), "flicker": ("flicker",)}
"""A parameter has the first role whose kinds of experiment show it."""


def searched(
    transistor: Transistor, parameters: Sequence[FitParameter], experiments: Sequence[Experiment], progress: Progress
) -> list[FitParameter]:
    """The parameters that the data show, each with its start, its prior and its role. Raises `Refused`."""
    descent, misfit, values = _begun(transistor, parameters, experiments)
    free = [name for name, parameter in descent.parameters.items() if not parameter.is_fixed]
    of_core = [name for name in free if name not in transistor.network.units]
    currents, charges = misfit.of_kinds("current"), misfit.of_kinds(*_OF_THE_CHARGE)
    of_current: Sequence[str] = ()
    with np.errstate(all="ignore"):
        if currents.experiments:
            progress("searching for a start: drain current")
            values, of_current = _for_the_current(descent, currents, charges, values, of_core)
        if charges.experiments:
            progress("searching for a start: charges and network")
            others = [name for name in free if name not in of_current]
            values = _for_the_charges(descent, charges, values, others)
            progress("searching for a start: all together")
            together = misfit.of_kinds("current", *_OF_THE_CHARGE)
            values = descent.settled(together, values, free)
            if not transistor.core.has_body:
                values = descent.trimmed(together, values, free)
        if (noise := misfit.of_kinds("noise", "flicker")).experiments:
            values = descent.settled(noise, values, [name for name in of_core if name not in descent.scales])
        return list(_for_the_fit(parameters, values, descent, misfit))


def is_near(transistor: Transistor, parameters: Sequence[FitParameter], experiments: Sequence[Experiment]) -> bool:
    """Whether their starts give the measured drain current within about a tenth; or without currents, S."""
    _, misfit, values = _begun(transistor, parameters, experiments)
    parts = [part for part in (misfit.of_kinds("current"), misfit.of_kinds(*_OF_THE_CHARGE)) if part.experiments]
    return not parts or parts[0].norm(values) < _WITHIN


def with_priors(
    transistor: Transistor,
    known: Sequence[FitParameter],
    others: Sequence[FitParameter],
    experiments: Sequence[Experiment],
) -> list[FitParameter]:
    """Those of the ``others`` that the data show, with their priors and roles, but at the starts that they have."""
    descent, misfit, values = _begun(transistor, [*known, *others], experiments)
    with np.errstate(all="ignore"):
        return list(_for_the_fit(others, values, descent, misfit))


def _begun(
    transistor: Transistor, parameters: Sequence[FitParameter], experiments: Sequence[Experiment]
) -> tuple[Descent, Misfit, Values]:
    by_name = {p.name: replace(p, low=_LEAST_SHARE * p.start) if p.is_product and p.low <= 0 else p for p in parameters}
    misfit = Misfit(transistor, list(few_of(experiments)), by_name)
    return Descent(by_name), misfit, {name: p.start for name, p in by_name.items()}


def _for_the_current(
    descent: Descent, currents: Misfit, charges: Misfit, values: Values, names: Sequence[str]
) -> tuple[Values, Sequence[str]]:
    """The values that fit the drain current, and the parameters that took part.

    A default of zero usually leaves an effect out. Such effects wait until the plain model lies near the data.
    """
    currents.residuals(values)  # for the model's own reason, if it refuses its defaults
    starts = [values, *_with_threshold_moved(currents, values, [descent.parameters[name] for name in names])]
    plain = [name for name in names if starts[-1][name]]
    if charges.experiments:
        plain = _clear_in(currents, charges, descent, starts[-1], plain)
    values = min((descent.scouted(currents, start, plain, _FAR) for start in starts), key=currents.norm)
    if charges.experiments:
        names = _clear_in(currents, charges, descent, values, names)
    values = descent.scouted(currents, values, names, _NEAR)
    return values if charges.experiments else descent.settled(currents, values, names), names


def _for_the_charges(descent: Descent, charges: Misfit, values: Values, names: Sequence[str]) -> Values:
    """At low frequencies S is nearly linear in the capacitances, and the leads hardly show. So those come first."""
    slow = charges.at_low_frequencies()
    of_core = [name for name in names if descent.parameters[name].role not in NETWORK_ROLES]
    values = descent.scouted(slow, values, of_core)
    values = descent.scouted(slow, values, of_core, _NEAR)  # with those that a zero has hidden
    return descent.scouted(charges, values, names, _NEAR[:1])


def _with_threshold_moved(currents: Misfit, values: Values, parameters: Sequence[FitParameter]) -> list[Values]:
    """Starts for a model that is off at all measured biases, and so has no slope to descend by. The best is last.

    Each parameter that could be in volts is tried over the range of a threshold.
    """
    reach = _FARTHEST_THRESHOLD + max(float(np.abs(e.pins[:, G]).max()) for e in currents.experiments)
    shifts = (reach * _SHIFTS * np.abs(_SHIFTS)).tolist()  # finer near zero
    best = []
    for parameter in parameters:
        if parameter.unit in ("", "V") and (not parameter.start or _VOLTS[0] < abs(parameter.start) < _VOLTS[1]):
            moved = [parameter.start + shift for shift in shifts]
            errors = {
                value: currents.shape_error({**values, parameter.name: value})
                for value in moved
                if parameter.low < value < parameter.high
            }
            if errors:
                value = min(errors, key=errors.__getitem__)
                best.append((errors[value], parameter.name, value))
    enough = _NEARER * currents.shape_error(values)
    return [{**values, name: value} for error, name, value in sorted(best)[:2][::-1] if error < enough]


def _clear_in(currents: Misfit, charges: Misfit, descent: Descent, values: Values, names: Sequence[str]) -> list[str]:
    """The others wait for S. The current alone would take, say, a gate resistance to kilohms for a slight gain."""
    in_current, in_s = Descent(descent.parameters), Descent(descent.parameters)
    in_s.shown(charges, values, in_current.shown(currents, values, names))
    return [
        name
        for name, scale in in_current.scales.items()
        if scale < _FAINT * min(abs(values[name]) or np.inf, in_s.scales.get(name, np.inf))
    ]


def _for_the_fit(
    parameters: Sequence[FitParameter], values: Values, descent: Descent, misfit: Misfit
) -> Iterator[FitParameter]:
    names = [p.name for p in parameters if p.role not in NETWORK_ROLES and not p.is_fixed]
    roles: dict[str, str] = {}
    for role, kinds in _SHOWN_BY.items():
        if (part := misfit.of_kinds(*kinds)).experiments:
            shown = descent.shown(part, values, [name for name in names if name not in roles], growth=1)
            roles |= dict.fromkeys(shown, role)
    for parameter in parameters:
        name = parameter.name
        if name not in names:
            yield replace(parameter, start=values[name])
        elif name in descent.scales:  # one that has moved keeps its value, even if it shows no more
            yield _with_prior(replace(parameter, role=roles.get(name, "current")), values[name], descent)


def _with_prior(parameter: FitParameter, value: float, descent: Descent) -> FitParameter:
    """Wide, and in factors if the parameter is positive by its range and well above zero."""
    scale = descent.scales[parameter.name]
    low, high = (float(scale * np.sinh(u[0])) for u in descent.limits([parameter.name]))
    if parameter.low >= 0:  # the scale of one that the data hardly show may be far above its value
        low = min(low, value) or low
    value = min(max(value, low), high)
    is_product = parameter.low >= 0 and value > scale
    spread = log(1 + _PRIOR * scale / value) if is_product else _PRIOR * scale
    neutral = low if parameter.low == 0 else parameter.neutral  # at zero its effect is off, which is no fault
    return replace(parameter, start=value, spread=spread, is_product=is_product, low=low, high=high, neutral=neutral)
