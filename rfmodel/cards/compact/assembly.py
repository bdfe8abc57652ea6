"""From a compact model's fit to its card, with its errors against all of the data."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.compact.card import CompactCard
from rfmodel.cards.compact.curves import measured_curves
from rfmodel.cards.fitted.assembly import POOR_FIT, device_of
from rfmodel.cards.fitted.summary import error_text
from rfmodel.cards.laws.law import Laws, Patch
from rfmodel.cards.laws.spline import Spline
from rfmodel.compact.experiments import Experiment, Noise, Scattering
from rfmodel.compact.presets import MEANINGS
from rfmodel.compact.quality import quality_checks
from rfmodel.compact.scaling import Layout
from rfmodel.compact.stages import Extracted
from rfmodel.compact.transistor import D, G, OperatingPoints
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.job import TERMINALS
from rfmodel.extraction.results import Comparison, Estimate, Extraction
from rfmodel.fit import fit_error
from rfmodel.messages import InputError, Notice, counted, listing, note, warning
from rfmodel.simulators.osdi.module import Refused

_POOR_CURRENT = 10.0  # percent
_ODD, _LEAST_ODD = 3.0, 8.0
"""A size is odd if its error is so many times the median, and above so many percent."""
_BAND_WITHOUT_RF = 1e8, 2e10

Solved = Mapping[Experiment, OperatingPoints]


def assemble(
    name: str, model: str, found: Extracted, experiments: Sequence[Experiment], stated: Size
) -> tuple[CompactCard, tuple[tuple[Comparison, ...], ...]]:
    transistor, sizes = found.transistor, found.unknowns.sizes
    try:
        solved = {e: transistor.solve(e.structure, e.pins, noise_at=e.noise_at) for e in experiments}
    except (Refused, np.linalg.LinAlgError) as cause:
        raise InputError(f"the fitted model fails at a measured bias: {cause}") from None
    errors = {e: e.error(own) for e, own in solved.items()}
    left_out = {
        e.structure.size: e.error(transistor.solve(e.structure, e.pins, found.left_out[e.structure.size]))
        for e in experiments
        if e.KIND in ("current", "S") and e.structure.size in found.left_out
    }
    comparisons = tuple(tuple(_comparisons(solved, size)) for size in sizes)
    reach = np.concatenate([e.pins for e in experiments if e.KIND in ("current", "S")] or [experiments[0].pins])
    supply = transistor.core.polarity * float(min(np.abs(reach[:, [G, D]]).max(axis=0).clip(0.5)))
    bias = round(0.6 * supply, 2), round(supply, 6)
    devices = [_device(name, found, size, own, bias, errors) for size, own in zip(sizes, comparisons, strict=True)]
    typical = max(sizes, key=lambda size: (-size.length, size.fingers * size.finger_width))
    if any(comparisons):
        measured = [size for size, own in zip(sizes, comparisons, strict=True) if own]
        typical = min(measured, key=lambda size: np.abs(np.log(size) - np.median(np.log(measured), axis=0)).sum())
    default = devices[sizes.index(typical)].size if not (stated.finger_width and stated.length) else stated
    frequency = np.concatenate(
        [e.frequency for e in experiments if isinstance(e, Scattering)] or [np.array(_BAND_WITHOUT_RF)]
    )
    guesses = _guesses(found, model, any(e.KIND == "current" for e in experiments))
    gallery, complaints = quality_checks(transistor, experiments, typical, supply)
    device = next((own for own in devices if own.size == default), devices[0])
    vgs, vds = device.biases[device.nearest(bias)].tolist()
    card = CompactCard(
        name=name,
        model=model,
        circuit=transistor.network,
        laws=Laws((Patch(Spline((vgs,)), Spline((vds,))),), {}),
        devices=tuple(devices),
        band=(float(frequency.min()), float(frequency.max())),
        ports=TERMINALS[: max((e.s.shape[-1] for e in experiments if isinstance(e, Scattering)), default=2)],
        default_bias=(vgs, vds),
        default_size=default,
        notices=(*_notices(errors, comparisons, guesses), *complaints),
        accuracy=tuple(_accuracy(errors, comparisons, left_out)),
        left_out_errors={str(size): error for size, error in left_out.items()},
        transistor=transistor,
        guesses=guesses,
        plots=(*measured_curves(solved), gallery),
    )
    return card, comparisons


def _comparisons(solved: Solved, size: Layout) -> Iterator[Comparison]:
    own = {e: points for e, points in solved.items() if e.structure.size == size}
    noises = {id(e.noise): e.modelled(points) for e, points in own.items() if isinstance(e, Noise)}
    numbers: dict[tuple[float, ...], int] = {}
    for e, points in own.items():
        if isinstance(e, Scattering):
            modelled, used = e.modelled(points), np.ones(e.s.shape[:2], bool)
            for k, (m, error) in enumerate(zip(e.measurements, fit_error(modelled, e.s, used).tolist(), strict=True)):
                bias = numbers.setdefault((*e.pins[k].round(6).tolist(), e.structure.kelvin), len(numbers))
                yield Comparison(m, bias, modelled[k], used[k], error, noise=noises.get(id(m.noise)))


def _device(
    name: str,
    found: Extracted,
    size: Layout,
    comparisons: Sequence[Comparison],
    bias: tuple[float, float],
    errors: Mapping[Experiment, float],
) -> Device:
    """The standard errors are those of the fit with its priors; a guess has none."""
    unknowns, values = found.unknowns, found.transistor.values(size)
    basis = unknowns.basis(size) * unknowns.of_card
    estimates = {}
    for knob, sigma in zip(unknowns.knobs, np.sqrt(np.abs(np.diag(basis @ found.covariance @ basis.T))), strict=True):
        sigma = (
            0.0
            if knob.is_fixed
            else np.inf
            if knob.role not in found.roles
            else sigma * (values[knob.name] if knob.is_product else 1)
        )
        estimates[knob.name] = Estimate(
            values[knob.name], float(sigma), knob.unit, floor=0.0 if knob.is_product else -np.inf
        )
    label = name if len(unknowns.sizes) == 1 else f"{name}_{size}"
    own = Size(round(size.fingers), size.finger_width, size.length)
    if comparisons:
        return device_of(label, own, Extraction(found.transistor.network, estimates, tuple(comparisons)))
    error = np.nanmean([error for e, error in errors.items() if e.structure.size == size] or [0.0])
    vgs, vds, current, errors_at = np.array([[*bias, np.nan, error]]).T
    return Device(label, own, vgs, vds, current, errors_at, estimates)


def _guesses(found: Extracted, model: str, has_current: bool) -> tuple[str, ...]:
    roles = {knob.role for knob in found.unknowns.knobs if not knob.is_fixed}
    guesses = [meaning for role, meaning in MEANINGS.items() if role in roles - set(found.roles)]
    if "current" in roles & set(found.roles) and not has_current:
        guesses.insert(0, "the drain current, of which S-parameters show only the slopes")
    ranges = found.transistor.ranges
    alone = [
        key.replace("_", " ")
        for key, *ends in zip(Layout._fields, ranges.least, ranges.most, strict=True)
        if len(set(ends)) == 1
    ]
    return (*guesses, *([f"the scaling with {', '.join(alone)}"] if alone and model == "compact" else []))


def _of_kind(errors: Mapping[Experiment, float], kind: str) -> Real:
    return np.array([error for e, error in errors.items() if kind == e.KIND and np.isfinite(error)])


def _accuracy(
    errors: Mapping[Experiment, float], comparisons: Sequence[Sequence[Comparison]], left_out: Mapping[Layout, float]
) -> Iterator[str]:
    if in_s := [comparison.error for own in comparisons for comparison in own]:
        yield f"fit error: {error_text(np.array(in_s))}"
    if len(currents := _of_kind(errors, "current")):
        yield f"drain current above 1 % of the greatest, mean error: {currents.mean():.2f} %"
    if left_out:
        mean = np.nanmean(list(left_out.values()))
        yield f"the same for each of {len(left_out)} sizes as the others predict it, mean: {mean:.2f} %"
    for kind, text, unit in (
        ("capacitance", "capacitance curves", "%"),
        ("noise", "NFmin", "dB"),
        ("flicker", "1/f spectra", "%"),
    ):
        if len(own := _of_kind(errors, kind)):
            yield f"{text}, mean error: {own.mean():.2f} {unit}"


def _notices(
    errors: Mapping[Experiment, float], comparisons: Sequence[Sequence[Comparison]], guesses: Sequence[str]
) -> Iterator[Notice]:
    currents, in_s = _of_kind(errors, "current"), [comparison.error for own in comparisons for comparison in own]
    poor = (
        [f"the drain current by {currents.mean():.1f} %"] if len(currents) and currents.mean() > _POOR_CURRENT else []
    )
    poor += [f"S by {np.mean(in_s):.1f} %"] if in_s and np.mean(in_s) > POOR_FIT else []
    if poor:
        yield warning(
            f"POOR FIT: on average the card misses {' and '.join(poor)}; check the sizes and the de-embedding, "
            "or try the other core.kind"
        )
    by_size: dict[Layout, float] = {}
    for e, error in errors.items():
        if e.KIND == "current" and error > max(_ODD * np.median(currents), _LEAST_ODD):
            by_size[e.structure.size] = max(error, by_size.get(e.structure.size, 0))
    if by_size:
        named = listing([f"{size} ({error:.0f} %)" for size, error in by_size.items()], most=8)
        yield warning(f"the size laws do not follow {counted(len(by_size), 'odd device', 'odd devices')}: {named}")
    if guesses:
        yield note(f"not measured, so a guess: {'; '.join(guesses)}")
