"""From a model's defaults, which may be far away, to a start from which the fit only has to settle.

The drain current is fitted first and from several starts, then the charges with the leads and pads, then all together.
Each parameter moves as value = scale sinh(u): by steps through zero, and by factors where it is large.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import log

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.own.misfit import Misfit, Values, few_of
from rfmodel.compact.own.scales import scale_of
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.transistor import G, Transistor
from rfmodel.progress import Progress
from rfmodel.simulators.osdi.module import Refused

_STARTS = 8
_SCATTER = 1.5  # of u, among the starts
_SCOUTING, _SETTLING = 15, 60  # evaluations in one descent
_ROUNDS, _LEAST_GAIN = 4, 0.02
_NUDGE, _MARGIN = 1e-6, 1e-4  # of u: for derivatives, and inside a limit, which may be open or remove a node
_RELUCTANCE = 0.003  # to move a parameter, against the misfit at the start of a descent
_THRIFT = 0.05  # against leads and pads that the model's own parameters could stand in for
_GATE_SHIFTS = np.linspace(-1, 1, 41)
_FARTHEST_THRESHOLD = 5.0  # volts, beyond the measured gate voltages
_PRIOR = 3.0  # scales in one standard deviation of the fit's prior
_SHOWN_BY = {"current": ("current",), "charge": ("S", "capacitance"), "noise": ("noise",), "flicker": ("flicker",)}
"""A parameter has the first role whose kinds of experiment show it."""
_OF_THE_NETWORK = ("network", "wiring")


@dataclass(eq=False)
class _Search:
    parameters: Mapping[str, FitParameter]
    roles: dict[str, str] = field(default_factory=dict)
    """Of those that some data have shown."""
    scales: dict[str, float] = field(default_factory=dict)
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def shown(self, misfit: Misfit, values: Values, names: Sequence[str], role: str) -> list[str]:
        """Those that change this misfit here. Their scales are taken anew."""
        unweighted, shown = replace(misfit, weights={}), []
        for name in names:
            parameter = self.parameters[name]
            if scale := scale_of(unweighted, values, name, parameter.low, parameter.high):
                self.scales[name] = scale
                self.roles.setdefault(name, role)
                shown.append(name)
        return shown

    def limits(self, names: Sequence[str]) -> tuple[Real, Real]:
        """Of u."""
        low, high = (
            np.arcsinh([getattr(self.parameters[name], side) / self.scales[name] for name in names])
            for side in ("low", "high")
        )
        margin = _MARGIN * np.minimum(high - low, 1)
        return low + margin, high - margin

    def descended(self, misfit: Misfit, values: Values, names: Sequence[str], most: int) -> Values:
        """By scipy's bounded trust-region method, in at most so many evaluations."""
        from scipy.optimize import least_squares

        scales, (low, high) = np.array([self.scales[name] for name in names]), self.limits(names)
        first = np.clip(np.arcsinh([values[name] for name in names] / scales), low, high)
        thrift = _THRIFT * np.array([self.parameters[name].role in _OF_THE_NETWORK for name in names])

        def at(u: Real) -> dict[str, float]:
            return dict(zip(names, (scales * np.sinh(u)).tolist(), strict=True))

        try:
            start = misfit.residuals({**values, **at(first)})
        except Refused:
            return values
        size = float(np.linalg.norm(start)) + 1e-9

        def residuals(step: Real) -> Real:
            try:
                of_data = misfit.residuals({**values, **at(first + step)}) / size
            except Refused:
                of_data = np.full_like(start, np.inf)
            return np.concatenate([of_data, _RELUCTANCE * step, thrift * (first + step)])

        def jacobian(step: Real) -> Real:
            changes = misfit.changes({**values, **at(first + step)}, at(first + step + _NUDGE))
            return np.vstack([changes.T / _NUDGE / size, _RELUCTANCE * np.eye(len(names)), np.diag(thrift)])

        bounds = low - first - 1e-9, high - first + 1e-9
        step = least_squares(residuals, np.zeros(len(names)), jacobian, bounds, ftol=1e-4, max_nfev=most).x
        return {**values, **at(first + step)}

    def scattered(self, values: Values, names: Sequence[str]) -> Values:
        scales = np.array([self.scales[name] for name in names])
        u = np.arcsinh([values[name] for name in names] / scales) + self.random.normal(0, _SCATTER, len(names))
        return {**values, **dict(zip(names, (scales * np.sinh(np.clip(u, *self.limits(names)))).tolist(), strict=True))}

    def settled(self, misfit: Misfit, values: Values, names: Sequence[str], role: str) -> Values:
        """In rounds, since a parameter that was at zero may have hidden others, and the scales move with the values."""
        for _ in range(_ROUNDS):
            misfit = misfit.balanced(values)
            before = misfit.norm(values)
            if shown := self.shown(misfit, values, names, role):
                values = self.descended(misfit, values, shown, _SETTLING)
            if misfit.norm(values) > (1 - _LEAST_GAIN) * before:
                break
        return values

    def best_of(self, misfit: Misfit, starts: Sequence[Values], names: Sequence[str], role: str, count: int) -> Values:
        """Descends a little from each start and from so many random ones about the last, and then from the best."""
        scouts = list(starts)
        for start in starts:
            if shown := self.shown(misfit, start, names, role):
                scouts.append(self.descended(misfit, start, shown, _SCOUTING))
        if not shown:
            return min(scouts, key=misfit.norm)
        scouts += [self.descended(misfit, self.scattered(starts[-1], shown), shown, _SCOUTING) for _ in range(count)]
        leaders = sorted(scouts, key=misfit.norm)[: 1 + count // _STARTS]
        return min((self.settled(misfit, scout, names, role) for scout in leaders), key=misfit.norm)


def searched(
    transistor: Transistor,
    parameters: Sequence[FitParameter],
    experiments: Sequence[Experiment],
    progress: Progress,
) -> list[FitParameter]:
    """The parameters that the data show, each with its start, its prior and its role. Raises `Refused`."""
    search, misfit, values = _begun(transistor, parameters, experiments)
    by_name = search.parameters
    free = [name for name, parameter in by_name.items() if not parameter.is_fixed]
    of_core = [name for name in free if name not in transistor.network.units]
    with np.errstate(all="ignore"):
        if (currents := misfit.of_kinds("current")).experiments:
            progress("searching for a start: drain current")
            starts = [values, *_with_threshold_moved(currents, values, [by_name[name] for name in of_core])]
            values = search.best_of(currents, starts, of_core, "current", _STARTS)
        if (charges := misfit.of_kinds("S", "capacitance")).experiments:
            progress("searching for a start: charges and network")
            names = [name for name in free if name not in search.roles]
            values = search.best_of(charges, [values], names, "charge", _STARTS // 4)
            progress("searching for a start: all together")
            values = search.settled(misfit.of_kinds("current", "S", "capacitance"), values, free, "charge")
        for kind in ("noise", "flicker"):
            if (noise := misfit.of_kinds(kind)).experiments:
                values = search.settled(noise, values, [name for name in of_core if name not in search.roles], kind)
    return list(_for_the_fit(parameters, values, search))


def with_priors(
    transistor: Transistor,
    known: Sequence[FitParameter],
    others: Sequence[FitParameter],
    experiments: Sequence[Experiment],
) -> list[FitParameter]:
    """Those of the ``others`` that the data show, with their priors and roles, but at the starts that they have."""
    search, misfit, values = _begun(transistor, [*known, *others], experiments)
    with np.errstate(all="ignore"):
        for role, kinds in _SHOWN_BY.items():
            if (part := misfit.of_kinds(*kinds)).experiments:
                search.shown(part, values, [p.name for p in others if p.name not in search.roles], role)
    return list(_for_the_fit(others, values, search))


def _begun(
    transistor: Transistor, parameters: Sequence[FitParameter], experiments: Sequence[Experiment]
) -> tuple[_Search, Misfit, Values]:
    by_name = {name: parameter for parameter in parameters for name in (parameter.name, *parameter.also)}
    misfit = Misfit(transistor, list(few_of(experiments)), {name: p.lead for name, p in by_name.items()})
    return _Search(by_name), misfit, {name: p.start for name, p in by_name.items()}


def _with_threshold_moved(currents: Misfit, values: Values, parameters: Sequence[FitParameter]) -> Iterator[Values]:
    """A model that is off at all measured biases has no slope to descend by. So find the shift of vgs at which its
    curves come nearest to the measured ones, and then the parameter that makes this shift."""
    reach = _FARTHEST_THRESHOLD + max(float(np.abs(e.pins[:, G]).max()) for e in currents.experiments)
    shifts = (reach * _GATE_SHIFTS * np.abs(_GATE_SHIFTS)).tolist()  # finer near zero
    shift = min(shifts, key=lambda volts: currents.with_gate_shifted(volts).shape_error(values))
    moved = [
        {**values, p.name: value}
        for p in parameters
        for value in (p.start - shift, p.start + shift)
        if shift and p.low < value < p.high
    ]
    if moved and np.isfinite(currents.norm(best := min(moved, key=currents.shape_error))):
        yield best


def _for_the_fit(parameters: Sequence[FitParameter], values: Values, search: _Search) -> Iterator[FitParameter]:
    for parameter in parameters:
        name, value = parameter.name, values[parameter.name]
        if parameter.role in _OF_THE_NETWORK or parameter.is_fixed:
            yield replace(parameter, start=value)
        elif name in search.roles:
            scale = search.scales[name]
            low, high = (float(scale * np.sinh(u[0])) for u in search.limits([name]))
            value = min(max(value, low), high)
            is_product = parameter.low >= 0 and value > scale
            spread = log(1 + _PRIOR * scale / value) if is_product else _PRIOR * scale
            yield replace(
                parameter,
                role=search.roles[name],
                start=value,
                spread=spread,
                is_product=is_product,
                low=low,
                high=high,
            )
