"""From extractions to a card."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.prediction import errors_with, left_out_errors
from rfmodel.cards.fitted.scoring import between_biases, places_of, s_scores
from rfmodel.cards.laws.law import SAME_BIAS, Law, Laws, Term
from rfmodel.cards.laws.over_bias import bias_laws
from rfmodel.cards.laws.over_size import Family, central_size, check_sizes, family_of, relative_miss, size_laws
from rfmodel.circuit import Circuit
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.job import TERMINALS
from rfmodel.extraction.results import Extraction
from rfmodel.messages import Notice, warning
from rfmodel.scoring.scores import FITTED, QUANTITIES, scores_of


def device_of(label: str, size: Size, extraction: Extraction) -> Device:
    """What a card keeps of one device's fit."""
    count = 1 + max(comparison.bias for comparison in extraction.comparisons)
    facts, error = np.full((4, count), np.nan), np.zeros(count)
    band = np.full((2, count), np.nan)
    for comparison in extraction.comparisons:
        m, bias = comparison.measurement, comparison.bias
        band[:, bias] = np.fmin(band[0, bias], m.frequency[0]), np.fmax(band[1, bias], m.frequency[-1])
        stated = np.array([m.vgs, m.vds, m.drain_current, m.gate_current], float)
        facts[:, bias] = np.where(np.isnan(stated), facts[:, bias], stated)
        error[bias] = max(error[bias], comparison.error)
    vgs, vds = facts[:2].round(9) + 0.0
    device = Device(
        label, size, vgs, vds, facts[2], error, extraction.estimates, extraction.figures, facts[3], band=band
    )
    gains = extraction.gain_uncertainty
    return device if gains is None else replace(device, gain_uncertainty=gains)


def assemble(
    constructor: Callable[..., FittedCard],
    name: str,
    model: str,
    devices: Sequence[Device],
    extractions: Sequence[Extraction],
) -> FittedCard:
    """The card of these fits: interpolated over bias, scaled over size, and scored."""
    default = central_size([device.size for device in devices])
    reference = next(k for k, device in enumerate(devices) if device.size == default)
    circuit = max((extraction.circuit for extraction in extractions), key=lambda graph: len(graph.units))
    measurements = [comparison.measurement for extraction in extractions for comparison in extraction.comparisons]
    interpolations = [_interpolated(device, circuit) for device in devices]
    seen = circuit.seen_from(*TERMINALS[: measurements[0].ports])
    between = [
        left_out_errors(seen, laws, device, extraction.comparisons)
        for (laws, _), device, extraction in zip(interpolations, devices, extractions, strict=True)
    ]
    devices = [
        replace(device, left_out_error=np.fmax(*errors)) for device, errors in zip(devices, between, strict=True)
    ]
    # The default bias is the best measured one: the widest band, then the most gain.
    best = max(extractions[reference].comparisons, key=lambda c: (len(c.used), np.abs(c.measurement.s[:, 1, 0]).mean()))
    vgs, vds = devices[reference].biases[best.bias].tolist()
    card = constructor(
        name=name,
        model=model,
        circuit=circuit,
        laws=interpolations[reference][0],
        devices=tuple(devices),
        band=(min(float(m.frequency[0]) for m in measurements), max(float(m.frequency[-1]) for m in measurements)),
        ports=TERMINALS[: measurements[0].ports],
        default_bias=(vgs, vds),
        default_size=default,
        pads=extractions[reference].pads,
        notices=(*interpolations[reference][1], *_between_notices(devices[reference], between[reference])),
    )
    fitted = np.concatenate([device.error for device in devices])
    left_out = np.concatenate([between_biases(device) for device in devices])
    if card.is_family:
        family = family_of(devices, [laws for laws, _ in interpolations], default)
        card, fitted, at_other_sizes = _with_scaling_rules(card, family, extractions)
        left_out = np.fmax(left_out, at_other_sizes)
    places = [place for extraction in extractions for place in places_of(extraction.comparisons)]
    others = card.errors_beside_s([comparison for extraction in extractions for comparison in extraction.comparisons])
    return replace(card, scores=(*s_scores(name, places, fitted, left_out), *scores_of(name, FITTED, others)))


def _between_notices(device: Device, errors: Real) -> Iterator[Notice]:
    """``errors`` is ``[axis, bias]``, with that bias's line of the grid left out."""
    for axis, left_out in zip(("vgs", "vds"), errors, strict=True):
        expected = between_biases(replace(device, left_out_error=left_out))
        if (poor := expected > np.hypot(QUANTITIES["s"].good.worst, device.error)).any():
            k = int(np.nanargmax(np.where(poor, expected, np.nan)))
            yield warning(
                f"POOR BETWEEN BIASES: around vgs = {device.vgs[k]:g} V, vds = {device.vds[k]:g} V, cross-validation "
                f"puts the fit error between the measured values of {axis} at {expected[k]:.0f} % ({poor.sum()} of "
                f"{np.isfinite(expected).sum()} biases are that poor); use the card there only at measured values of "
                f"{axis}, or measure finer steps"
            )


def _interpolated(device: Device, circuit: Circuit) -> tuple[Laws, list[Notice]]:
    """An element that only other devices of the family needed is zero here."""
    laws, notices = bias_laws(device, [name for name in circuit.units if name in device.estimates])
    absent = Law((Term((0, 0), 0.0),))
    return Laws(laws.patches, {name: laws.by_name.get(name, absent) for name in circuit.units}), notices


def _with_scaling_rules(
    card: FittedCard, family: Family, extractions: Sequence[Extraction]
) -> tuple[FittedCard, Real, Real]:
    """And the fit errors at every bias of every device: with the rules of all sizes, and without that size."""
    laws, others = size_laws(family), [size_laws(family.without(k)) for k in range(len(card.devices))]
    members = list(zip(family.sizes, card.devices, extractions, strict=True))
    fitted = [_errors_of(card, laws, *member) for member in members]
    predicted = [_errors_of(card, rules, *member) for rules, member in zip(others, members, strict=True)]
    left_out = {device.label: float(np.nanmean(errors)) for device, errors in zip(card.devices, predicted, strict=True)}
    guesses = [rules.at(*family.nodes.T, *size) for rules, size in zip(others, family.sizes, strict=True)]
    law_errors = {
        name: 100 * relative_miss(np.array([guess[name] for guess in guesses]), table)
        for name, table in family.tables.items()
    }
    notices = check_sizes(family.sizes)
    if (worst := max(left_out, key=left_out.__getitem__)) and left_out[worst] > QUANTITIES["s"].fair.mean:
        notices.append(
            warning(
                f"from the other devices, the scaling rules predict {worst} only within {left_out[worst]:.1f} %, "
                "so sizes that were not measured may be as far off; measure more sizes around it"
            )
        )
    chosen = laws.patches[int(laws.patch_at(*np.array([card.default_bias]).T)[0][0])]
    vgs, vds = (
        float(np.clip(v, a.nodes[0], a.nodes[-1]))
        for v, a in zip(card.default_bias, (chosen.vgs, chosen.vds), strict=True)
    )
    card = replace(
        card,
        laws=laws,
        default_bias=(vgs, vds),
        notices=(*card.notices, *notices),
        left_out_errors=left_out,
        law_errors=law_errors,
    )
    # The card never extrapolates, so a size at the edge of the range counts only if there is no other.
    if (inner := _inner(np.array(family.sizes))).any():
        predicted = [np.where(is_inner, errors, np.nan) for is_inner, errors in zip(inner, predicted, strict=True)]
    return card, np.concatenate(fitted), np.concatenate(predicted)


def _inner(sizes: Real) -> Mask:
    """Which of ``[device, dimension]`` lie within the range of the others."""
    others = [np.delete(sizes, k, axis=0) for k in range(len(sizes))]
    return np.array(
        [
            ((rest.min(axis=0) <= size) & (size <= rest.max(axis=0))).all()
            for size, rest in zip(sizes, others, strict=True)
        ]
    )


def _errors_of(card: FittedCard, laws: Laws, size: Real, device: Device, extraction: Extraction) -> Real:
    """The fit errors of these rules on a device's measurements; NaN at the biases that they do not cover."""
    values = laws.at(*device.biases.T, *size)
    covered = laws.patch_at(*device.biases.T)[1] <= SAME_BIAS
    return errors_with(card.circuit.seen_from(*card.ports), values, extraction.comparisons, covered)
