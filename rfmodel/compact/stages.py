"""The extraction, in an expert's order: threshold and mobility, the whole current, charges, leakage, noise."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact import outliers
from rfmodel.compact.cross_validation import left_out_values
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.fitting import Fit, Outcome, Stage
from rfmodel.compact.guards import TOLERATED
from rfmodel.compact.nyquist import with_nyquist_noise
from rfmodel.compact.presets import CHANNEL_ROLES, CHARGE_ROLES, LEAKAGE_KINDS, LEAKAGE_ROLES, MEANINGS, FitParameter
from rfmodel.compact.quality.parameters import parameter_checks
from rfmodel.compact.repeats import spread_of_repeats
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.transistor import Transistor
from rfmodel.compact.unknowns import Unknowns
from rfmodel.messages import Notice, note
from rfmodel.progress import Progress, silent

_LEVEL = Stage("the typical device", ("threshold",), ("current",), 2, (0, 0.03), has_scaling=False)
_THRESHOLD = Stage("threshold and mobility", ("threshold",), ("current",), 1, (0.03, 0.07))
_CURRENT = Stage("drain current", CHANNEL_ROLES, ("current",), 4, (0.07, 0.3))
_AGAIN = Stage("drain current, with the sound devices", CHANNEL_ROLES, ("current",), 2, (0.3, 0.3))
_CHARGE = Stage("capacitances and network", CHARGE_ROLES, ("capacitance", "S"), 5, (0.3, 0.35))
_TOGETHER = Stage(
    "all together", (*CHANNEL_ROLES, "oxide", *CHARGE_ROLES), ("current", "capacitance", "S"), 30, (0.35, 0.88)
)
_TOGETHER_AGAIN = _TOGETHER._replace(title="all together, with the sound capacitors", steps=7, span=(0.88, 0.88))
_GUARDED = _TOGETHER_AGAIN._replace(title="the body effect of short gates", kinds=(*_TOGETHER.kinds, "guard"))
_LEAKAGE = Stage("leakage", LEAKAGE_ROLES, LEAKAGE_KINDS, 15, (0.88, 0.98))
_NOISE = Stage("noise", ("noise", "flicker"), ("noise", "flicker"), 30, (0.98, 1))
_MOST_ROUNDS = 4  # of leaving devices out and taking them back


@dataclass(frozen=True, eq=False)
class Extracted:
    """The result of a compact fit."""

    transistor: Transistor
    unknowns: Unknowns
    covariance: Real
    roles: Collection[str]
    """Those that were fitted."""
    left_out: Mapping[Layout, Mapping[str, float]]
    """Cross-validation: the parameters at each size as the other sizes predict them."""
    rejected: Collection[Experiment] = ()
    """Those that the fit found to be bad devices, and did without. They are not scored."""
    notices: Sequence[Notice] = ()

    @property
    def parameters(self) -> Sequence[FitParameter]:
        return self.unknowns.parameters

    @property
    def sizes(self) -> Sequence[Layout]:
        """Those of the devices that were fitted."""
        return self.unknowns.sizes

    def standard_errors(self, size: Layout) -> dict[str, float]:
        """Of each parameter at this size, in its unit. It is zero for a fixed one, and infinite for a guess."""
        basis, values = self.unknowns.basis(size), self.transistor.values(size)
        errors = {}
        for parameter, variance in zip(self.parameters, (basis @ self.covariance * basis).sum(axis=1), strict=True):
            error = parameter.spread * np.sqrt(abs(variance)) * (values[parameter.name] if parameter.is_product else 1)
            if parameter.role not in self.roles:
                error = np.inf
            errors[parameter.name] = 0.0 if parameter.is_fixed else float(error)
        return errors


def extract(
    start: Transistor,
    parameters: Sequence[FitParameter],
    experiments: Sequence[Experiment],
    progress: Progress = silent,
    settled: bool = False,
) -> Extracted:
    """Fits the parameters to the experiments, less those that turn out to be bad devices.

    A ``settled`` start is near the minimum already, and skips the stages that take only some of the data. For
    one device it is the minimum, and only its standard errors are taken.
    """
    with np.errstate(all="ignore"):  # wild trials overflow on their way to being discarded
        fit, misfits = _fitted_current(Fit.of(start, parameters, experiments), progress, settled)
        rejected = list(_of_same_devices(misfits, experiments))
        if rejected:
            fit = _narrowed(fit, parameters, [e for e in experiments if e not in rejected])
        together, capacitors = _fitted_together(fit, progress, settled)
        leaking = together.after(_LEAKAGE, progress)
        if leaky := outliers.leaky_devices(leaking):
            leaking = together.after(_LEAKAGE, progress, without=leaky)
        fit = leaking.after(_NOISE, progress)
        scaled = [stage.outcome for stage in (together, leaking) if stage.outcome]
        left_out = left_out_values(fit, scaled)
        covariance = _covariance(fit.unknowns, [*scaled, fit.outcome] if fit.outcome else scaled)
    rejected += [*capacitors, *leaky]
    transistor = _finished(fit, experiments)
    fitted = [p for p in fit.unknowns.parameters if p.role in fit.roles and not p.is_fixed]
    notices = [
        *outliers.rejection_notices(misfits | capacitors | leaky, experiments),
        *parameter_checks(transistor, fitted, fit.unknowns.sizes),
        *spread_of_repeats([e for e in experiments if e not in rejected]),
        *_unmeasured_leakage(fit),
    ]
    return Extracted(transistor, fit.unknowns, covariance, fit.roles, left_out, rejected, notices)


def _fitted_together(fit: Fit, progress: Progress, settled: bool) -> tuple[Fit, dict[Experiment, outliers.Misfit]]:
    """The fit of currents and charges, and the bad capacitance curves that it does without."""
    if settled and len(fit.unknowns.specimens) == 1:
        return fit.after(_TOGETHER._replace(steps=0), progress), {}
    fit = (fit if settled else fit.after(_CHARGE, progress)).after(_TOGETHER, progress)
    if capacitors := outliers.bad_capacitors(fit):
        fit = fit.after(_TOGETHER_AGAIN, progress, without=capacitors)
    if _breaks_a_guard(fit):
        fit = fit.after(_GUARDED, progress, without=capacitors)
    return fit, capacitors


def _finished(fit: Fit, experiments: Sequence[Experiment]) -> Transistor:
    """With its scaling rules, and with Nyquist's noise where neither data nor the user have set another."""
    transistor = replace(fit.transistor, laws=fit.unknowns.rules(fit.x))
    for parameter in fit.unknowns.parameters:
        is_untouched = parameter.start == 1 and not parameter.is_fixed and parameter.high == np.inf
        if parameter.scales_noise and is_untouched and parameter.role not in fit.roles:
            transistor = with_nyquist_noise(transistor, parameter.name, experiments)
    return transistor


def _unmeasured_leakage(fit: Fit) -> Iterator[Notice]:
    """Of a preset's fit. The card has no parameter for these effects, so no guess would name them."""
    missing = [MEANINGS[role] for role in ("impact", *LEAKAGE_ROLES) if role not in fit.roles]
    if missing and any(p.role == "threshold" and not p.is_fixed for p in fit.unknowns.parameters):
        yield note(f"not seen in the data, so not fitted: {'; '.join(missing)}")


def _fitted_current(fit: Fit, progress: Progress, settled: bool) -> tuple[Fit, dict[Experiment, outliers.Misfit]]:
    """The fit of the drain current, and the bad devices that it does without."""
    devices = {sample.subject for sample in fit.samples if sample.KIND == "current"}
    is_screened = len(devices) >= outliers.FEWEST_DEVICES and fit.unknowns.of_roles(CHANNEL_ROLES).any()
    if settled and not is_screened:
        return fit, {}
    fit = fit.after(_LEVEL, progress)
    outside = outliers.suspects(fit) if is_screened else set()
    fit = fit.after(_THRESHOLD, progress, outside).after(_CURRENT, progress, outside)
    if not is_screened or fit.outcome is None:
        return fit, {}
    cleared: set[Experiment] = set()
    for _ in range(_MOST_ROUNDS):
        misfits = outliers.current_misfits(fit, outside)
        bad = outliers.bad_devices(misfits, outside, cleared)
        if bad == outside or not bad or 2 * len(bad) >= len(misfits):
            break
        cleared |= outside - bad
        outside = bad
        fit = fit.after(_AGAIN, progress, outside)
    return fit, {e: misfit for e, misfit in misfits.items() if e in outside & bad}


def _breaks_a_guard(fit: Fit) -> bool:
    problem = fit.problem(("guard",))
    state = problem.evaluated(fit.x) if problem.experiments else None
    return state is not None and any(residuals.max() > TOLERATED for residuals in state.residuals)


def _of_same_devices(bad: Collection[Experiment], experiments: Sequence[Experiment]) -> Iterator[Experiment]:
    """A bad device's S-parameters and noise go with its currents."""
    devices = {(e.structure, e.specimen) for e in bad}
    return (e for e in experiments if (e.structure, e.specimen) in devices)


def _narrowed(fit: Fit, parameters: Sequence[FitParameter], experiments: Sequence[Experiment]) -> Fit:
    """The same fit with only these experiments, so that the card claims no size that a bad device alone had."""
    ranges = Ranges.of([e.structure.size for e in experiments if e.KIND not in ("capacitance", "diode")])
    narrow = Fit.of(replace(fit.transistor, ranges=ranges), parameters, experiments)
    return replace(narrow, x=narrow.unknowns.taken_over(fit.unknowns, fit.x))


def _covariance(unknowns: Unknowns, outcomes: Sequence[Outcome]) -> Real:
    """Of the coefficients. One that no stage has fitted keeps its prior."""
    covariance = np.eye(len(unknowns.columns))
    for outcome in outcomes:
        covariance[np.ix_(outcome.free, outcome.free)] = outcome.normal().covariance()
    return covariance
