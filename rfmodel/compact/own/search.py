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

_STARTS_FOR_CURRENT, _STARTS_FOR_CHARGE = 8, 2  # random ones
_GATE_SHIFTS = np.linspace(-1, 1, 41)
_FARTHEST_THRESHOLD = 5.0  # volts beyond the measured gate voltages
_FAINT = 100  # times its value, a parameter must change before the drain current shows it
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
    of_current: list[str] = []
    with np.errstate(all="ignore"):
        if currents.experiments:
            progress("searching for a start: drain current")
            currents.residuals(values)  # for the model's own reason, if it refuses its defaults
            starts = [values, *_with_threshold_moved(currents, values, [descent.parameters[name] for name in of_core])]
            of_current = _clear_in(currents, descent, starts[-1], of_core) if charges.experiments else of_core
            values = descent.best_of(currents, starts, of_current, _STARTS_FOR_CURRENT)
        if charges.experiments:
            progress("searching for a start: charges and network")
            others = [name for name in free if name not in of_current]
            values = descent.best_of(charges, [values], others, _STARTS_FOR_CHARGE)
            progress("searching for a start: all together")
            values = descent.settled(misfit.of_kinds("current", *_OF_THE_CHARGE), values, free)
        for kind in ("noise", "flicker"):
            if (noise := misfit.of_kinds(kind)).experiments:
                values = descent.settled(noise, values, [name for name in of_core if name not in descent.scales])
        return list(_for_the_fit(parameters, values, descent, misfit))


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
    by_name = {name: parameter for parameter in parameters for name in (parameter.name, *parameter.also)}
    misfit = Misfit(transistor, list(few_of(experiments)), {name: p.lead for name, p in by_name.items()})
    return Descent(by_name), misfit, {name: p.start for name, p in by_name.items()}


def _with_threshold_moved(currents: Misfit, values: Values, parameters: Sequence[FitParameter]) -> Iterator[Values]:
    """A start for a model that is off at all measured biases, and so has no slope to descend by.

    It takes the shift of vgs that brings the model's curves nearest to the data, and the parameter that makes it.
    """
    reach = _FARTHEST_THRESHOLD + max(float(np.abs(e.pins[:, G]).max()) for e in currents.experiments)
    shifts = (reach * _GATE_SHIFTS * np.abs(_GATE_SHIFTS)).tolist()  # finer near zero
    shift = min(shifts, key=lambda volts: currents.with_gate_shifted(volts).shape_error(values))
    moved = [
        {**values, parameter.name: value}
        for parameter in parameters
        for value in (parameter.start - shift, parameter.start + shift)
        if shift and parameter.low < value < parameter.high
    ]
    if moved and np.isfinite(currents.norm(best := min(moved, key=currents.shape_error))):
        yield best


def _clear_in(currents: Misfit, descent: Descent, values: Values, names: Sequence[str]) -> list[str]:
    """The others wait for S. The current alone would take, say, a gate resistance to kilohms for a slight gain."""
    shown = descent.shown(currents, values, names)
    return [name for name in shown if not values[name] or descent.scales[name] < _FAINT * abs(values[name])]


def _for_the_fit(
    parameters: Sequence[FitParameter], values: Values, descent: Descent, misfit: Misfit
) -> Iterator[FitParameter]:
    names = [p.name for p in parameters if p.role not in NETWORK_ROLES and not p.is_fixed]
    roles: dict[str, str] = {}
    for role, kinds in _SHOWN_BY.items():
        if (part := misfit.of_kinds(*kinds)).experiments:
            roles |= dict.fromkeys(descent.shown(part, values, [name for name in names if name not in roles]), role)
    for parameter in parameters:
        name = parameter.name
        if name not in names:
            yield replace(parameter, start=values[name])
        elif name in roles:
            yield _with_prior(replace(parameter, role=roles[name]), values[name], descent)


def _with_prior(parameter: FitParameter, value: float, descent: Descent) -> FitParameter:
    """Wide, and in factors if the parameter is positive by its range and well above zero."""
    scale = descent.scales[parameter.name]
    low, high = (float(scale * np.sinh(u[0])) for u in descent.limits([parameter.name]))
    if parameter.low >= 0:  # the scale of one that the data hardly show may be far above its value
        low = min(low, value) or low
    value = min(max(value, low), high)
    is_product = parameter.low >= 0 and value > scale
    spread = log(1 + _PRIOR * scale / value) if is_product else _PRIOR * scale
    return replace(parameter, start=value, spread=spread, is_product=is_product, low=low, high=high)
