"""Bad and mislabelled devices, found by how far they lie from what the others predict."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.experiments import Experiment, Specimen
from rfmodel.compact.fitting import Fit
from rfmodel.compact.samples import CurrentSample, LeakageSample
from rfmodel.messages import Notice, counted, listing, warning

FEWEST_DEVICES = 5
"""With fewer, there is no majority to tell which one is wrong."""
_GROSS, _GROSS_OVER_MEDIAN = 0.4, 2.0  # in ln Id, against a model that has no scaling rules yet
_BAD, _BAD_OVER_MEDIAN = 0.22, 3.0  # in ln Id: a quarter
_BAD_BEYOND, _NEAR = 0.8, 1.05  # in ln Id, for a size that is beyond all others by this factor
_FOLLOWED = 0.05  # a device that the card meets so well has not been fought by the others
_SIGMAS = 3.0  # of the prediction and of mismatch, which are allowed besides
_LEAKY = np.log(300.0)
_BAD_CAPACITOR, _CAPACITOR_OVER_MEDIAN, _FEWEST_CAPACITORS = 0.2, 4.0, 4


class Misfit(NamedTuple):
    """Of ln(measured / predicted)."""

    mean: float
    size: float
    allowed: float
    is_leakage: bool = False

    @property
    def severity(self) -> float:
        """Above one, the device is bad."""
        return self.size / self.allowed


def _on_state(sample: Experiment, values: Real) -> Real:
    """Residuals, or their slopes, as those of ln Id above threshold."""
    assert isinstance(sample, CurrentSample)
    return values[..., sample.is_on] / sample.readings[-1][sample.is_on[: len(sample.readings[-1])]]


def suspects(fit: Fit) -> set[Experiment]:
    """Those that are far off a first, stiff model. They wait outside, and cannot bend the rules to themselves."""
    problem = fit.problem(("current",))
    residuals = fit.state_of(problem).residuals
    misfits = {
        fit.samples[sample]: float(np.abs(_on_state(sample, r)).mean())
        for sample, r in zip(problem.experiments, residuals, strict=True)
    }
    limit = max(_GROSS, _GROSS_OVER_MEDIAN * float(np.median(list(misfits.values()))))
    return {experiment for experiment, misfit in misfits.items() if misfit > limit}


def current_misfits(fit: Fit, outside: Collection[Experiment]) -> dict[Experiment, Misfit]:
    """Of each device's current against the card of the other devices, to first order.

    ``outside`` are those that the last stage did without. A size far from all others is allowed more, as is a small
    device for its mismatch.
    """
    assert fit.outcome is not None
    problem, state, slopes, free = fit.outcome
    rows = list(zip(problem.experiments, state.residuals, slopes, strict=True))
    if outside:
        waiting = fit.problem(("current",), without=set(fit.samples.values()) - set(outside))
        state = fit.state_of(waiting)
        rows += zip(waiting.experiments, state.residuals, waiting.slopes(state, free), strict=True)
    normal, predictions = fit.outcome.normal(), {}
    for sample, residuals, slope in rows:
        move, covariance = normal.without([] if fit.samples[sample] in outside else [sample.subject])
        predictions[fit.samples[sample]] = _prediction(fit, sample, residuals, slope, free, move, covariance)
    typical = np.median([np.abs(errors).mean() for errors, _ in predictions.values()])
    floor = max(_BAD, _BAD_OVER_MEDIAN * float(typical))
    misfits, inside = {}, {sample.subject for sample in problem.experiments}
    for experiment, (errors, sigma) in predictions.items():
        least = floor if _is_in_range(experiment.subject, inside) else max(floor, _BAD_BEYOND)
        allowed = float(np.hypot(least, _SIGMAS * sigma))
        misfits[experiment] = Misfit(-float(errors.mean()), float(np.abs(errors).mean()), allowed)
    return misfits


def _is_in_range(specimen: Specimen, specimens: Collection[Specimen]) -> bool:
    """Whether others are about as narrow, wide, short and long. Beyond them, a new effect may well set in."""
    others = np.array([other.size for other in specimens if other != specimen])
    return bool(((others.min(axis=0) / _NEAR <= specimen.size) & (specimen.size <= others.max(axis=0) * _NEAR)).all())


def _prediction(
    fit: Fit, sample: Experiment, residuals: Real, slopes: Real, free: Mask, move: Real, covariance: Real
) -> tuple[Real, float]:
    """The errors of ln Id once the coefficients have moved, and their mean standard deviation."""
    unknowns, size = fit.unknowns, sample.structure.size
    slopes = _on_state(sample, slopes)
    by_coefficient = slopes.T @ unknowns.basis(size)[:, free]
    mismatch = unknowns.shifts(fit.x, sample.subject) - unknowns.card_shifts(fit.x, size)
    errors = _on_state(sample, residuals) - mismatch @ slopes
    if np.abs(errors).mean() > _FOLLOWED:
        errors += by_coefficient @ move
    variances = (by_coefficient @ covariance * by_coefficient).sum(axis=1)
    variances += unknowns.mismatch_sigma(size) ** 2 @ slopes[unknowns.mismatched] ** 2
    return errors, float(np.sqrt(np.abs(variances)).mean())


def bad_devices(
    misfits: Mapping[Experiment, Misfit], outside: Collection[Experiment], cleared: Collection[Experiment]
) -> set[Experiment]:
    """Of those in the fit only the worst go at once, since a bad device also spoils its neighbours' predictions.

    The ``cleared`` have been outside, and passed there.
    """
    severities = {e: misfit.severity for e, misfit in misfits.items() if e not in cleared}
    worst = max((severity for e, severity in severities.items() if e not in outside), default=0.0)
    return {e for e, severity in severities.items() if severity > (1 if e in outside else max(1, 0.7 * worst))}


def bad_capacitors(fit: Fit) -> dict[Experiment, Misfit]:
    """The capacitance curves that the last stage missed by far more than the others."""
    if fit.outcome is None:
        return {}
    problem, state, *_ = fit.outcome
    errors = {
        fit.samples[e]: -np.log(np.maximum(1 + residuals, 1e-3))
        for e, residuals in zip(problem.experiments, state.residuals, strict=True)
        if e.KIND == "capacitance"
    }
    if len(errors) < _FEWEST_CAPACITORS:
        return {}
    sizes = {e: float(np.median(np.abs(error))) for e, error in errors.items()}
    allowed = max(_BAD_CAPACITOR, _CAPACITOR_OVER_MEDIAN * float(np.median(list(sizes.values()))))
    return {e: Misfit(float(np.median(errors[e])), size, allowed) for e, size in sizes.items() if size > allowed}


def leaky_devices(fit: Fit) -> dict[Experiment, Misfit]:
    """Those whose gate, body or drain leaks far more than the last stage's card, at most of its biases."""
    if fit.outcome is None:
        return {}
    excesses = {}
    for sample, residuals in zip(fit.outcome.problem.experiments, fit.outcome.state.residuals, strict=True):
        if isinstance(sample, LeakageSample):
            _, pins, currents, _, weights = sample.readings
            excess = -np.sign(currents) * residuals / weights
            excesses[fit.samples[sample]] = max(float(np.median(excess[pins == pin])) for pin in set(pins))
    leaky = {e: Misfit(excess, excess, _LEAKY, is_leakage=True) for e, excess in excesses.items() if excess > _LEAKY}
    return leaky if len(excesses) >= FEWEST_DEVICES and 3 * len(leaky) <= len(excesses) else {}


def rejection_notices(rejected: Mapping[Experiment, Misfit], experiments: Sequence[Experiment]) -> Iterator[Notice]:
    """One warning for the devices and one for the capacitors, which name them all."""
    kept = {e.subject for e in experiments if e.KIND == "current" and e not in rejected}
    devices: dict[str, str] = {}
    for e, misfit in rejected.items():
        if e.KIND == "current":
            name = f"{e.device} at {e.structure.kelvin - 273.15:.0f} C" if e.subject in kept else e.device
            devices.setdefault(name, f"{name} {_described(misfit)}" + (f" in {e.source}" if e.source else ""))
    if devices:
        yield warning(
            f"{counted(len(devices), 'device is', 'devices are')} left out, with a current far from what the "
            f"others predict; check the size, the number of copies and the contacts: {'; '.join(devices.values())}"
        )
    if curves := [f"{e.source or e.device} {_described(m)}" for e, m in rejected.items() if e.KIND == "capacitance"]:
        yield warning(
            f"{counted(len(curves), 'capacitance curve is', 'capacitance curves are')} left out, far from what the "
            f"others predict; check the size and the wiring: {listing(curves, most=len(curves))}"
        )


def _described(misfit: Misfit) -> str:
    if misfit.is_leakage:
        return f"(it leaks {misfit.mean / np.log(10):.0f} decades more)"
    if abs(misfit.mean) < 0.7 * misfit.size:
        return f"(another shape, {100 * np.expm1(misfit.size):.0f} % off)"
    return f"({np.exp(misfit.mean):.2g} times as much)"
