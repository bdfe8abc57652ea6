"""From extractions to a card."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.storage import Constructor
from rfmodel.cards.laws.law import SAME_BIAS, Law, Laws, Term
from rfmodel.cards.laws.over_bias import bias_laws
from rfmodel.cards.laws.over_size import Family, central_size, check_sizes, family_of, relative_miss, size_laws
from rfmodel.circuit import Circuit, s_parameters
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.job import TERMINALS
from rfmodel.extraction.results import Extraction
from rfmodel.fit import fit_error
from rfmodel.messages import Notice, warning

POOR_FIT = 5.0
"""A fit error, in percent, above which the user is warned."""


def device_of(label: str, size: Size, extraction: Extraction) -> Device:
    count = 1 + max(comparison.bias for comparison in extraction.comparisons)
    facts, error = np.full((3, count), np.nan), np.zeros(count)
    for comparison in extraction.comparisons:
        m, bias = comparison.measurement, comparison.bias
        stated = np.array([m.vgs, m.vds, m.drain_current], float)
        facts[:, bias] = np.where(np.isnan(stated), facts[:, bias], stated)
        error[bias] = max(error[bias], comparison.error)
    vgs, vds = facts[:2].round(9) + 0.0
    return Device(label, size, vgs, vds, facts[2], error, extraction.estimates, extraction.figures)


def assemble(
    constructor: Constructor, name: str, model: str, devices: Sequence[Device], extractions: Sequence[Extraction]
) -> FittedCard:
    default = central_size(devices)
    reference = next(k for k, device in enumerate(devices) if device.size == default)
    circuit = max((extraction.circuit for extraction in extractions), key=lambda graph: len(graph.units))
    measurements = [comparison.measurement for extraction in extractions for comparison in extraction.comparisons]
    own = [_own_laws(device, circuit) for device in devices]
    # The default bias is the best measured one: the widest band, then the most gain.
    best = max(extractions[reference].comparisons, key=lambda c: (len(c.used), np.abs(c.measurement.s[:, 1, 0]).mean()))
    vgs, vds = devices[reference].biases[best.bias].tolist()
    card = constructor(
        name=name,
        model=model,
        circuit=circuit,
        laws=own[reference][0],
        devices=tuple(devices),
        band=(min(float(m.frequency[0]) for m in measurements), max(float(m.frequency[-1]) for m in measurements)),
        ports=TERMINALS[: measurements[0].ports],
        default_bias=(vgs, vds),
        default_size=default,
        pads=extractions[reference].pads,
        notices=tuple(own[reference][1]),
    )
    if not card.is_family:
        return card
    return _with_size_laws(card, family_of(devices, [laws for laws, _ in own], default), extractions)


def _own_laws(device: Device, circuit: Circuit) -> tuple[Laws, list[Notice]]:
    """An element that only other devices of the family needed is zero here."""
    laws, notices = bias_laws(device, [name for name in circuit.units if name in device.estimates])
    absent = Law((Term((0, 0), 0.0),))
    return Laws(laws.patches, {name: laws.by_name.get(name, absent) for name in circuit.units}), notices


def _with_size_laws(card: FittedCard, family: Family, extractions: Sequence[Extraction]) -> FittedCard:
    laws, others = size_laws(family), [size_laws(family.without(k)) for k in range(len(card.devices))]
    left_out = {
        device.label: _prediction_error(card, own, size, device, extraction)
        for device, own, size, extraction in zip(card.devices, others, family.sizes, extractions, strict=True)
    }
    guesses = [own.at(*family.nodes.T, *size) for own, size in zip(others, family.sizes, strict=True)]
    law_errors = {
        name: 100 * relative_miss(np.array([guess[name] for guess in guesses]), table)
        for name, table in family.tables.items()
    }
    notices = check_sizes(family.sizes)
    if (worst := max(left_out, key=left_out.__getitem__)) and left_out[worst] > POOR_FIT:
        notices.append(
            warning(
                f"the size laws predict {worst} from the other devices with a fit error of {left_out[worst]:.1f} %, "
                "so sizes that were not measured may be as far off; measure more sizes around it"
            )
        )
    chosen = laws.patches[int(laws.patch_at(*np.array([card.default_bias]).T)[0][0])]
    vgs, vds = (
        float(np.clip(v, a.nodes[0], a.nodes[-1]))
        for v, a in zip(card.default_bias, (chosen.vgs, chosen.vds), strict=True)
    )
    return replace(
        card,
        laws=laws,
        default_bias=(vgs, vds),
        notices=(*card.notices, *notices),
        left_out_errors=left_out,
        law_errors=law_errors,
    )


def _prediction_error(card: FittedCard, laws: Laws, size: np.ndarray, device: Device, extraction: Extraction) -> float:
    """The mean fit error of these laws on a device's measurements, at the biases that they cover."""
    values = laws.at(*device.biases.T, *size)
    covered = laws.patch_at(*device.biases.T)[1] <= SAME_BIAS
    by_grid: dict[bytes, list[int]] = {}
    for k, comparison in enumerate(extraction.comparisons):
        if covered[comparison.bias]:
            by_grid.setdefault(comparison.measurement.frequency.tobytes(), []).append(k)
    errors = []
    for members in by_grid.values():
        own = [extraction.comparisons[k] for k in members]
        at_biases = {name: value[[c.bias for c in own]] for name, value in values.items()}
        predicted = s_parameters(card.circuit.seen_from(*card.ports), at_biases, own[0].measurement.frequency)
        errors.append(fit_error(predicted, np.stack([c.measurement.s for c in own]), np.stack([c.used for c in own])))
    return float(np.concatenate(errors).mean())
