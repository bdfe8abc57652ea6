"""From a compact model's fit to its card, with its scores against all of the data."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

import numpy as np

from rfmodel.cards.compact.card import CompactCard
from rfmodel.cards.compact.coverage import Coverage, transfer_curves
from rfmodel.cards.fitted.assembly import device_of
from rfmodel.compact.experiments import Currents, Experiment, Noise, Scattering
from rfmodel.compact.overlays import overlays
from rfmodel.compact.own.pins import PADS
from rfmodel.compact.presets import MEANINGS
from rfmodel.compact.quality import quality_checks
from rfmodel.compact.scaling import UNSTATED, Layout
from rfmodel.compact.scores import errors_of, supply_of
from rfmodel.compact.stages import Extracted
from rfmodel.compact.transistor import B, D, G, OperatingPoints
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.job import TERMINALS
from rfmodel.extraction.results import Comparison, Estimate, Extraction
from rfmodel.fit import fit_error
from rfmodel.messages import InputError, note
from rfmodel.scoring.scores import FITTED, LEFT_OUT, Error, scores_of
from rfmodel.simulators.osdi.module import Refused

_USUAL_GATE = 0.6  # of the way through the measured gate voltages, for an amplifier's bias

Solved = Mapping[Experiment, OperatingPoints]


def assemble(
    name: str, model: str, fit: Extracted, experiments: Sequence[Experiment], stated: Size
) -> tuple[CompactCard, tuple[tuple[Comparison, ...], ...]]:
    """The card, and each of its devices' S-parameters beside the model's. ``stated`` is the recipe's default size."""
    experiments = [e for e in experiments if e not in fit.rejected]
    transistor = fit.transistor
    try:
        solved = {e: transistor.solve(e.structure, e.pins, noise_at=e.noise_at) for e in experiments}
    except (Refused, np.linalg.LinAlgError) as cause:
        raise InputError(f"the fitted model fails at a measured bias: {cause}") from None

    biased = [e for e in experiments if e.KIND in ("current", "S")] or experiments
    sizes = list(dict.fromkeys(e.structure.size for e in biased))
    comparisons = tuple(tuple(_comparisons(solved, size)) for size in sizes)
    supply, usual_bias = supply_of(biased), _usual_bias(biased)
    devices = []
    for size, at_rf in zip(sizes, comparisons, strict=True):
        label = name if len(sizes) == 1 else f"{name}_{size}"
        of_size = {e: solved[e] for e in biased if e.structure.size == size}
        devices.append(_device(label, size, _estimates(fit, size), fit, at_rf, of_size, usual_bias))

    typical = _typical(sizes, [size for size, at_rf in zip(sizes, comparisons, strict=True) if at_rf])
    default_size = stated if stated.finger_width and stated.length else devices[sizes.index(typical)].size
    default = next((device for device in devices if device.size == default_size), devices[0])
    vgs, vds = default.biases[default.nearest(usual_bias)].tolist()

    scattering = [e for e in experiments if isinstance(e, Scattering)]
    band = None
    if scattering:
        band = min(float(e.frequency[0]) for e in scattering), max(float(e.frequency[-1]) for e in scattering)
    guessed_roles = _guessed_roles(fit, has_s=bool(scattering))
    guesses = tuple(_guesses(fit, guessed_roles, model, has_current=any(e.KIND == "current" for e in experiments)))
    gallery, complaints = quality_checks(transistor, experiments, typical, supply)
    notices = [*fit.notices, *complaints]
    if guesses:
        notices.append(note(f"not measured, so a guess: {'; '.join(guesses)}"))

    left_out = _left_out_errors(fit, biased)
    scores = scores_of(name, FITTED, (error for e, points in solved.items() for error in errors_of(e, points)))
    scores += scores_of(name, LEFT_OUT, (error for errors in left_out.values() for error in errors))
    card = CompactCard(
        name=name,
        model=model,
        circuit=transistor.network,
        devices=tuple(devices),
        band=band,
        pads=tuple(pad for pad in PADS if pad in transistor.network.units),
        ports=TERMINALS[: max((e.s.shape[-1] for e in scattering), default=2)],
        default_bias=(vgs, vds),
        default_size=default_size,
        notices=tuple(notices),
        scores=tuple(scores),
        left_out_errors={str(size): _main_error(errors) for size, errors in left_out.items()},
        transistor=transistor,
        unmeasured=guesses,
        guessed_roles=guessed_roles,
        roles={key: parameter.role for parameter in fit.parameters for key in (parameter.name, *parameter.also)},
        coverage=Coverage.of(experiments),
        measured=tuple(transfer_curves(experiments)),
        plots=(*overlays({e: {"": points} for e, points in solved.items()}), gallery),
    )
    return card, comparisons


def _usual_bias(experiments: Sequence[Experiment]) -> tuple[float, float]:
    """An amplifier's. A depletion-mode device has its gate below zero."""
    supply = supply_of(experiments)
    gates = np.sign(supply) * np.concatenate([e.pins[:, G] for e in experiments])
    least = 0.0 if gates.max() > -gates.min() / 2 else gates.min()
    return float(np.sign(supply) * (least + _USUAL_GATE * (gates.max() - least))), supply


def _typical(sizes: Sequence[Layout], at_rf: Sequence[Layout]) -> Layout:
    """The middle one of those with S-parameters, or else the widest of the shortest."""
    if not at_rf:
        return max(sizes, key=lambda size: (-size.length, size.fingers * size.finger_width))
    middle = np.median(np.log(at_rf), axis=0)
    return min(at_rf, key=lambda size: np.abs(np.log(size) - middle).sum())


def _comparisons(solved: Solved, size: Layout) -> Iterator[Comparison]:
    of_size = {e: points for e, points in solved.items() if e.structure.size == size}
    noises = {id(e.noise): e.modelled(points) for e, points in of_size.items() if isinstance(e, Noise)}
    numbers: dict[tuple[float, ...], int] = {}
    for e, points in of_size.items():
        if isinstance(e, Scattering):
            modelled, used = e.modelled(points), e.counts
            for k, (m, error) in enumerate(zip(e.measurements, fit_error(modelled, e.s, used).tolist(), strict=True)):
                bias = numbers.setdefault((*e.pins[k].round(6).tolist(), e.structure.kelvin), len(numbers))
                yield Comparison(m, bias, modelled[k], used[k], error, noise=noises.get(id(m.noise)))


def _estimates(fit: Extracted, size: Layout) -> dict[str, Estimate]:
    """The standard errors are those of the fit with its priors. A guess has none."""
    values, sigmas = fit.transistor.values(size), fit.standard_errors(size)
    estimates: dict[str, Estimate] = {}
    for parameter in fit.parameters:
        sigma = sigmas[parameter.name]
        floor = 0.0 if parameter.is_product else -np.inf
        twins = [twin for twin in parameter.also if twin in fit.transistor.network.units]
        estimates |= dict.fromkeys(
            (parameter.name, *twins), Estimate(values[parameter.name], sigma, parameter.unit, floor=floor)
        )
    return estimates


def _device(
    label: str,
    layout: Layout,
    estimates: Mapping[str, Estimate],
    fit: Extracted,
    comparisons: Sequence[Comparison],
    solved: Solved,
    usual_bias: tuple[float, float],
) -> Device:
    """With its biases of S-parameters. Without any, it has the measured one nearest to the usual bias."""
    width, length = (None if dimension == UNSTATED else dimension for dimension in layout[1:])
    size = Size(round(layout.fingers), width, length)
    if comparisons:
        return device_of(label, size, Extraction(fit.transistor.network, estimates, tuple(comparisons)))
    pins = np.concatenate([e.pins for e in solved])
    currents = np.concatenate([e.current if isinstance(e, Currents) else np.full(len(e.pins), np.nan) for e in solved])
    row = [np.abs(pins[:, [G, D, B]] - (*usual_bias, 0)).sum(axis=1).argmin()]
    error = np.nanmean([e.error(points) for e, points in solved.items()])
    vgs, vds = pins[row][:, [G, D]].round(4).T + 0.0
    return Device(label, size, vgs, vds, currents[row], np.array([error]), estimates)


def _left_out_errors(fit: Extracted, experiments: Sequence[Experiment]) -> dict[Layout, list[Error]]:
    """Of each size, with the parameters that the other sizes predict for it."""
    errors: dict[Layout, list[Error]] = {}
    for e in experiments:
        if (size := e.structure.size) in fit.left_out and e.KIND in ("current", "S"):
            try:
                predicted = list(errors_of(e, fit.transistor.solve(e.structure, e.pins, fit.left_out[size])))
            except (Refused, np.linalg.LinAlgError):
                predicted = [Error(e.KIND.lower(), np.inf, e.device)]
            errors.setdefault(size, []).extend(predicted)
    return errors


def _main_error(errors: Sequence[Error]) -> float:
    """The mean in the current, or in S where there is none."""
    for quantity in ("current", "s"):
        if values := [error.value for error in errors if error.quantity == quantity and not np.isnan(error.value)]:
            return fmean(values)
    return np.nan


def _guessed_roles(fit: Extracted, has_s: bool) -> tuple[str, ...]:
    free = {parameter.role for parameter in fit.parameters if not parameter.is_fixed}
    if not has_s and not any(parameter.role == "charge" for parameter in fit.parameters):
        free.add("charge")  # a user's model, whose capacitances stay as it has them
    return tuple(role for role in MEANINGS if role in free and role not in fit.roles)


def _guesses(fit: Extracted, guessed_roles: Sequence[str], model: str, has_current: bool) -> Iterator[str]:
    if not has_current and any(p.role == "current" and not p.is_fixed for p in fit.parameters):
        yield "the drain current" + (", of which S-parameters show only the slopes" if "current" in fit.roles else "")
    yield from (MEANINGS[role] for role in guessed_roles if has_current or role != "current")
    ranges = fit.transistor.ranges
    dimensions = zip(Layout._fields, ranges.least, ranges.most, strict=True)
    followed = fit.transistor.core.dimensions
    alone = [key.replace("_", " ") for key, least, most in dimensions if least == most and key in followed]
    if model == "compact" and alone:
        yield f"the scaling with {', '.join(alone)}"
