"""The numbers that the page plots: one block of float32, and JSON that points into it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfmodel.arrays import to_json
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.merit import Merit
from rfmodel.extraction.device import Device
from rfmodel.extraction.results import SCATTER, Comparison
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.plots import Gallery
from rfmodel.report.document import Block, Reference
from rfmodel.report.thinning import Thinning, spread, thinning_for

ROOM = 9_300_000
"""Bytes for the numbers. With plotly.js the page then stays under 15 MB."""


@dataclass(frozen=True)
class Packed:
    index: dict[str, Any]
    numbers: str
    """The block, little-endian, in base64."""
    thinning: Thinning


def packed(
    card: ModelCard,
    comparisons: Sequence[Sequence[Comparison]],
    raw: Mapping[Measurement, Measurement],
    merits: Sequence[Merit],
    galleries: Sequence[Gallery] = (),
) -> Packed:
    block = Block()
    views = block.add_galleries(galleries)
    devices = [_device(block, card, device, merit) for device, merit in zip(card.devices, merits, strict=True)]
    first = card.devices.index(card.default_device)
    start = first, card.default_device.nearest(card.default_bias)
    plotted = [k for k, of_device in enumerate(comparisons) if of_device] or range(len(card.devices))
    worst = max(((k, int(card.devices[k].error.argmax())) for k in plotted), key=lambda at: _error(card, *at))
    changed = {m: before for m, before in raw.items() if not np.array_equal(m.s, before.s)}
    favoured = [c for k, bias in (start, worst) for c in comparisons[k] if c.bias == bias]
    thinning = thinning_for([c for own in comparisons for c in own], favoured, changed, ROOM - block.length * 16 // 3)
    for device, of_device in zip(devices, comparisons, strict=True):
        device["hasS"] = bool(of_device)
        device["measurements"] = [
            _comparison(block, c, changed.get(c.measurement), thinning.points[c])
            for c in of_device
            if c in thinning.points
        ]
    index = {"ports": card.ports, "devices": devices, "start": start, "worst": worst, "galleries": views}
    return Packed(index, block.text(), thinning)


def _error(card: ModelCard, device: int, bias: int) -> float:
    return float(card.devices[device].error[bias])


def _device(block: Block, card: ModelCard, device: Device, merit: Merit) -> dict[str, Any]:
    size, (vgs, vds) = device.size, device.biases.T
    laws = card.clamped_values(vgs, vds, size.fingers, size.finger_width) if card.is_family else {}
    groups = {name: title for title, names in card.value_groups.items() for name in names}
    elements = [
        {"name": name, "unit": e.unit, "group": groups.get(name, "")}
        | {key: block.add(getattr(e, key)) for key in ("value", "uncertainty", "direct", "determined")}
        | {"budget": {cause: block.add(part) for cause, part in (e.budget or {SCATTER: e.sigma}).items()}}
        | ({"law": block.add(laws[name])} if name in laws else {})
        for name, e in device.estimates.items()
    ]
    over_bias = {
        "vgs": device.vgs,
        "vds": device.vds,
        "current": device.drain_current,
        "error": device.error,
        "ft": merit.ft,
        "fmax": merit.fmax,
        "gain": merit.max_gain_db,
        "ftDoubt": merit.ft_uncertainty,
        "fmaxDoubt": merit.fmax_uncertainty,
        "gainDoubt": merit.max_gain_db_uncertainty,
    }
    facts = {"label": device.label, "fingers": size.fingers, "fingerWidth": size.finger_width}
    arrays = {key: block.add(values) for key, values in over_bias.items()}
    return facts | arrays | {"gainFrequency": to_json(merit.frequency), "elements": elements}


def _comparison(block: Block, comparison: Comparison, raw: Measurement | None, points: int) -> dict[str, Any]:
    m, glitches = comparison.measurement, np.flatnonzero(~comparison.used)
    rows = spread(len(m.frequency), points, glitches)
    found: dict[str, Any] = {
        "bias": comparison.bias,
        "source": m.source,
        "error": round(comparison.error, 4),
        "points": len(m.frequency),
        "frequency": block.add(m.frequency[rows]),
        "measured": block.add(m.s[rows]),
        "modelled": block.add(comparison.modelled[rows]),
        "glitches": np.flatnonzero(~comparison.used[rows]).tolist(),
        "curves": {name: block.add(curve[rows]) for name, curve in comparison.curves.items()},
    }
    if raw is not None:
        raw_rows = rows if len(raw.frequency) == len(m.frequency) else spread(len(raw.frequency), points)
        found["raw"] = {"frequency": block.add(raw.frequency[raw_rows]), "s": block.add(raw.s[raw_rows])}
    if m.noise is not None:
        noises = {"measured": m.noise, "modelled": comparison.noise, "raw": raw and raw.noise}
        found["noise"] = {kind: _noise(block, noise, points) for kind, noise in noises.items() if noise}
    return found


def _noise(block: Block, noise: NoiseParameters, points: int) -> dict[str, Reference]:
    rows = spread(len(noise.frequency), points)
    fields = {"frequency": noise.frequency, "nfmin": noise.nfmin_db, "rn": noise.rn, "gamma": noise.gamma_opt + 0j}
    return {key: block.add(values[rows]) for key, values in fields.items()}
