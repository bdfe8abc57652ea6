"""The extraction, in an expert's order: threshold and mobility, the whole current, temperature, charges, noise."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.experiments import Capacitances, Currents, Experiment
from rfmodel.compact.presets import MEANINGS, FitParameter
from rfmodel.compact.scaling import Layout, supported_terms
from rfmodel.compact.solver import Normal, Problem
from rfmodel.compact.transistor import B, D, G, Transistor
from rfmodel.compact.unknowns import Unknowns
from rfmodel.messages import InputError, Notice
from rfmodel.scoring.currents import THRESHOLD_CURRENT
from rfmodel.simulators.osdi.module import Refused

_POINTS = {"current": (4500, 100, 600), "S": (500, 80, 230)}
"""How many biases the fit takes of a kind in all; and of each experiment, at least and at most."""
_OXIDE = 3.9 * 8.854e-12
_LENGTH_OVER_OXIDE = 50  # of a process's shortest gate (Dennard et al., 1974)
_OXIDE_FIELD = 5e8  # V/m at the supply voltage
_THINNEST_OXIDE = 1.5e-9
_ELECTRICAL_THICKNESS = 1.15  # over the physical one
_LONG = 0.8e-6  # a gate whose overlaps hardly count
_FEWEST_SIZES = 4
_REFITTED = ("threshold", "network", "wiring")
"""When a size is left out. These carry the size laws, and are near enough to linear for one step."""


class _Stage(NamedTuple):
    title: str
    roles: tuple[str, ...]
    kinds: tuple[str, ...]
    steps: int


_OF_THE_CURRENT, _OF_THE_CHARGE = (
    ("threshold", "current", "body", "temperature"),
    ("charge", "junction", "network", "wiring"),
)
_STAGES = (
    _Stage("threshold and mobility", ("threshold",), ("current",), 6),
    _Stage("drain current", _OF_THE_CURRENT, ("current",), 8),
    _Stage("capacitances and network", _OF_THE_CHARGE, ("capacitance", "S"), 5),
    _Stage("all together", (*_OF_THE_CURRENT, "oxide", *_OF_THE_CHARGE), ("current", "capacitance", "S"), 40),
    _Stage("noise", ("noise", "flicker"), ("noise", "flicker"), 30),
)


def starting_figures(experiments: Sequence[Experiment], polarity: int) -> dict[str, float]:
    """The shortest gate, the threshold by a constant current, and the oxide from the greatest capacitance."""
    length = min(e.structure.size.length for e in experiments if not e.structure.junction)
    thresholds = []
    for e in (own for own in experiments if isinstance(own, Currents)):
        fingers, width, own_length = e.structure.size
        rows = (np.abs(e.pins[:, B]) <= np.abs(e.pins[:, B]).min() + 1e-3) & (np.abs(e.pins[:, D]) > 0.02)
        on = rows & (np.abs(e.current) > 3 * THRESHOLD_CURRENT * fingers * width / own_length)
        thresholds += [float((polarity * e.pins[on, G]).min())] if on.any() else []
    per_area = [
        e.capacitance.max() / np.prod(e.structure.size)
        for e in experiments
        if isinstance(e, Capacitances) and G in (*e.high, *e.low) and e.structure.size.length > _LONG
    ]
    by_field = max(float(np.abs(e.pins[:, G]).max()) for e in experiments) / _OXIDE_FIELD
    oxide = max(min(length / _LENGTH_OVER_OXIDE, by_field), _THINNEST_OXIDE)
    if per_area:
        oxide = _OXIDE / max(per_area) / _ELECTRICAL_THICKNESS
    return {"length": length, "vth": float(np.median(thresholds or [0.45])), "tox": float(oxide)}


def measured_roles(experiments: Sequence[Experiment]) -> set[str]:
    """Those that the data can speak to."""
    kinds, currents = {e.KIND for e in experiments}, [e for e in experiments if isinstance(e, Currents)]
    curves = [e for e in experiments if isinstance(e, Capacitances)]
    has_gate = "S" in kinds or any(not e.structure.junction for e in curves)
    found = dict.fromkeys(("threshold", "current"), bool(kinds & {"current", "S"}))
    found |= dict.fromkeys(("oxide", "charge"), has_gate) | dict.fromkeys(("network", "wiring"), "S" in kinds)
    found["junction"] = "S" in kinds or any(e.structure.junction for e in curves)
    found["body"] = bool(currents) and np.ptp(np.concatenate([e.pins[:, B] for e in currents])) > 0.1
    found["temperature"] = bool(currents) and np.ptp([e.structure.kelvin for e in currents]) > 10
    return {role for role in MEANINGS if found.get(role, role in kinds)}


@dataclass(frozen=True, eq=False)
class Extracted:
    transistor: Transistor
    unknowns: Unknowns
    x: Real
    covariance: Real
    roles: Collection[str]
    """Those that were fitted."""
    left_out: dict[Layout, dict[str, float]]
    """Cross-validation: the parameters at each size as the other sizes predict them."""
    rejected: Collection[Experiment] = ()
    """Those that the fit found to be bad devices, and did without. They are not scored."""
    notices: Sequence[Notice] = ()

    @property
    def parameters(self) -> Sequence[FitParameter]:
        return self.unknowns.knobs

    @property
    def sizes(self) -> Sequence[Layout]:
        """Those of the devices that were fitted."""
        return self.unknowns.sizes

    def standard_errors(self, size: Layout) -> dict[str, float]:
        """Of each parameter at this size, in its unit. It is zero for a fixed one, and infinite for a guess."""
        basis, values = self.unknowns.basis(size) * self.unknowns.of_card, self.transistor.values(size)
        errors = {}
        for parameter, variance in zip(self.parameters, np.diag(basis @ self.covariance @ basis.T), strict=True):
            error = np.sqrt(abs(variance)) * (values[parameter.name] if parameter.is_product else 1)
            if parameter.role not in self.roles:
                error = np.inf
            errors[parameter.name] = 0.0 if parameter.is_fixed else float(error)
        return errors


def extract(
    start: Transistor, knobs: Sequence[FitParameter], experiments: Sequence[Experiment], progress: Callable[[str], None]
) -> Extracted:
    roles = measured_roles(experiments)
    sizes = list(dict.fromkeys(e.structure.size for e in experiments if e.KIND in ("current", "S"))) or [
        start.ranges.least
    ]
    unknowns = Unknowns([_with_supported_laws(knob, experiments) for knob in knobs], start.ranges, sizes)
    thinned = list(_thinned(experiments))
    x = np.clip(np.zeros(len(unknowns.columns)), *unknowns.limits)
    _check_start(Problem(start, unknowns, thinned), x)
    hessian, left_out = np.eye(len(x)), {}
    for stage in _STAGES:
        free = unknowns.of_roles(roles & set(stage.roles))
        problem = Problem(start, unknowns, [e for e in thinned if e.KIND in stage.kinds])
        if not free.any() or not problem.experiments:
            continue
        biases = sum(len(e.pins) for e in problem.experiments)
        progress(f"fitting {stage.title}: {free.sum()} coefficients on {biases} biases")
        with np.errstate(all="ignore"):
            x, normal = problem.descended(x, free, stage.steps)
        hessian[np.ix_(free, free)] = (normal.hessians.sum(axis=0) + np.eye(len(x)))[np.ix_(free, free)]
        if "oxide" in stage.roles and len(sizes) >= _FEWEST_SIZES:
            left_out = {size: _left_out(problem, normal, free & unknowns.of_roles(_REFITTED), size) for size in sizes}
    return Extracted(replace(start, laws=unknowns.laws(x)), unknowns, x, np.linalg.pinv(hessian), roles, left_out)


def _with_supported_laws(knob: FitParameter, experiments: Sequence[Experiment]) -> FitParameter:
    kinds = ("current", "S") if knob.shows_in("current") else ("capacitance", "S")
    seen = [e for e in experiments if e.KIND in kinds and knob.shows_in(e.KIND) and not e.structure.junction]
    if knob.role == "temperature":
        seen = [e for e in seen if len({o.structure.kelvin for o in seen if o.structure.size == e.structure.size}) > 1]
    terms = supported_terms([e.structure.size for e in seen])
    if not any(e.KIND == "S" for e in seen) and "capacitance" in kinds:
        terms &= {"l"}  # the structures of a meter are arrays, whose finger count means nothing
    return replace(knob, laws=tuple(term for term in knob.laws if term in terms))


def _thinned(experiments: Sequence[Experiment]) -> Iterator[Experiment]:
    for e in experiments:
        total, least, most = _POINTS.get(e.KIND, (0, 0, 0))
        own = e.thinned(int(np.clip(total // sum(other.KIND == e.KIND for other in experiments), least, most)))
        if len(own.pins):
            yield own


def _check_start(problem: Problem, x: Real) -> None:
    for e in problem.experiments:
        try:
            problem.solved(e, problem.unknowns.basis(e.structure.size) @ x)
        except (Refused, np.linalg.LinAlgError) as cause:
            raise InputError(
                f"the model fails at its start, for {e.structure.size}: {cause}; check [core] and [fix]"
            ) from None


def _left_out(problem: Problem, normal: Normal, free: Mask, size: Layout) -> dict[str, float]:
    """Without a size's data a Newton step leads to the others' minimum. These are its values at that size."""
    own = np.array([e.structure.size == size for e in problem.experiments])
    (low, high), x = problem.unknowns.limits, normal.x
    free = free & (x > low) & (x < high)
    hessian, moved = (normal.hessians[~own].sum(axis=0) + np.eye(len(x)))[free][:, free], x.copy()
    others = normal.gradients[~own].sum(axis=0) + x
    moved[free] -= np.linalg.solve(hessian, others[free])
    changes = problem.unknowns.basis(size) @ (np.clip(moved, low, high) * problem.unknowns.of_card)
    return problem.unknowns.values(changes, size)
