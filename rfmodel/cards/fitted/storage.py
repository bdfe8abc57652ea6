"""``model.json``: a card as strict JSON. Every release must open every earlier format version."""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from rfmodel import circuit as elements
from rfmodel.arrays import from_json, to_json
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.scoring import stored_scores
from rfmodel.cards.laws.storage import finite_pair
from rfmodel.circuit import PINS, Circuit, Conductor, Element
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.results import SCATTER, Estimate, Figure
from rfmodel.formats import read_text
from rfmodel.messages import InputError, Notice
from rfmodel.scoring.scores import Score
from rfmodel.version import __version__

FILE = "model.json"
FORMAT_VERSION = 3
"""Version 2 added kinds of element and optional keys. Version 3 adds the scores, and a compact card needs no band."""

Constructor = Callable[..., ModelCard]
"""Makes a card of one kind from the fields that all kinds have."""

_KINDS = {
    kind.__name__: kind
    for kind in (
        elements.Resistor,
        elements.Inductor,
        elements.Capacitor,
        elements.Conductance,
        elements.Transconductance,
        elements.Transcapacitance,
        elements.NoiseCurrent,
        elements.Line,
        elements.Block,
        elements.Coupling,
        elements.Leakage,
        elements.SkinLoss,
        elements.SlowTransconductance,
        elements.TransmissionLine,
    )
}
_BY_BIAS = ("vgs", "vds", "drain_current", "error")
_OPTIONAL_BY_BIAS = ("gate_current", "left_out_error")
_WORD = re.compile(r"[A-Za-z0-9_]{1,64}")


def card_json(card: ModelCard, **of_kind: object) -> str:
    """``of_kind`` is what its kind adds."""
    content = {
        "format": "rfmodel card",
        "format_version": FORMAT_VERSION,
        "written_by": f"rfmodel {__version__}",
        "name": card.name,
        "model": card.model,
        "inputs": dict(card.inputs),
        "band": card.band,
        "ports": card.ports,
        "default_bias": card.default_bias,
        "default_size": asdict(card.default_size),
        "pads": card.pads,
        "notices": [asdict(notice) for notice in card.notices],
        "left_out_errors": {label: to_json(error) for label, error in card.left_out_errors.items()},
        "scores": [
            {"quantity": s.quantity, "on": s.on, "mean": to_json(s.mean), "worst": to_json(s.worst), "where": s.where}
            for s in card.scores
        ],
        "elements": [{"kind": type(element).__name__, **asdict(element)} for element in card.circuit.elements],
        "core": None,
        **of_kind,
        "devices": [_device_content(device) for device in card.devices],
        **card.stored_content(),
    }
    return _laid_out(content, depth=0) + "\n"


def _laid_out(value: Any, depth: int) -> str:
    """The upper levels one entry a line, and each array on one."""
    nested = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    if depth and not any(isinstance(entry, dict) for entry in nested):
        return _on_one_line(value)
    keys = [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else [""] * len(value)
    lines = [" " * (depth + 1) + key + _laid_out(entry, depth + 1) for key, entry in zip(keys, nested, strict=True)]
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n" + ",\n".join(lines) + f"\n{' ' * depth}{closing}"


def _on_one_line(value: Any) -> str:
    """msgspec spells numbers several times as fast, but takes only plain types and valid Unicode."""
    try:
        return msgspec.json.format(msgspec.json.encode(value), indent=0).decode()
    except (TypeError, UnicodeError):
        return json.dumps(value, allow_nan=False)


def _device_content(device: Device) -> dict[str, Any]:
    return {
        "label": device.label,
        "size": asdict(device.size),
        **{key: to_json(getattr(device, key)) for key in (*_BY_BIAS, *_OPTIONAL_BY_BIAS)},
        "gain_uncertainty": to_json(device.gain_uncertainty.ravel()),
        "band": to_json(device.band.ravel()),
        "figures": [asdict(figure) | {"value": to_json(figure.value)} for figure in device.figures],
        "estimates": {
            name: {"unit": estimate.unit, "determined": np.asarray(estimate.determined).tolist()}
            | {key: to_json(getattr(estimate, key)) for key in ("value", "sigma", "direct", "floor", "uncertainty")}
            | {"limited_by": estimate.limited_by.tolist()}
            for name, estimate in device.estimates.items()
        },
    }


def read_card(path: str | Path, constructor_for: Callable[[dict[str, Any]], Constructor]) -> ModelCard:
    """``constructor_for`` tells the kind from the content, and reads what that kind adds."""
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a model.json: {error}") from None
    if not isinstance(content, dict) or content.get("format") != "rfmodel card":
        raise InputError(f"{path}: not a model.json from rfmodel")
    if content.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: format_version {content.get('format_version')!r} is not one that rfmodel {__version__} "
            "reads; upgrade rfmodel"
        )
    try:
        return _checked(_card_from(content, constructor_for(content)))
    except KeyError as error:
        raise InputError(f"{path}: is damaged: {error} is missing") from None
    except (ValueError, TypeError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def _card_from(content: dict[str, Any], constructor: Constructor) -> ModelCard:
    name, devices = content["name"], tuple(map(_device_from, content["devices"]))
    if not devices or not all(len(device.vgs) for device in devices):
        raise ValueError("it holds no bias")
    left_out_errors = {label: from_json(error) for label, error in content["left_out_errors"].items()}
    if "scores" in content:
        scores = [_score_from(name, score) for score in content["scores"]]
    else:
        scores = stored_scores(name, devices, [left_out_errors.get(device.label, np.nan) for device in devices])
    return constructor(
        name=name,
        model=content["model"],
        circuit=Circuit(tuple(map(_element_from, content["elements"])), PINS),
        devices=devices,
        band=None if content["band"] is None else finite_pair(content["band"]),
        ports=tuple(content["ports"]),
        default_bias=finite_pair(content["default_bias"]),
        default_size=_size_from(content["default_size"]),
        pads=tuple(content["pads"]),
        notices=tuple(Notice(str(notice["text"]), bool(notice["warning"])) for notice in content["notices"]),
        inputs={name: str(digest) for name, digest in content["inputs"].items()},
        scores=tuple(scores),
        left_out_errors=left_out_errors,
    )


def _score_from(card: str, content: dict[str, Any]) -> Score:
    mean, worst = (float(from_json(content[key])) for key in ("mean", "worst"))
    return Score(card, content["quantity"], content["on"], mean, worst, str(content["where"]))


def _size_from(content: dict[str, Any]) -> Size:
    kinds = {"fingers": int, "finger_width": float, "length": float}
    return Size(**{key: None if content[key] is None else kind(content[key]) for key, kind in kinds.items()})


def _element_from(content: dict[str, Any]) -> Element:
    kind = _KINDS[content["kind"]]
    values: dict[str, Any] = {field.name: content[field.name] for field in fields(kind)}
    values["scale"] = float(values["scale"])
    for key, value in values.items():
        values[key] = (
            Conductor(**value) if isinstance(value, dict) else tuple(value) if isinstance(value, list) else value
        )
    return kind(**values)


def _device_from(content: dict[str, Any]) -> Device:
    return Device(
        str(content["label"]),
        _size_from(content["size"]),
        **{key: np.array(content[key], float).reshape(len(content["vgs"])) for key in _BY_BIAS},
        **{key: np.array(content.get(key, ()), float).ravel() for key in _OPTIONAL_BY_BIAS},
        gain_uncertainty=np.array(content.get("gain_uncertainty", ()), float).reshape(-1, len(content["vgs"]) or 1),
        band=np.array(content.get("band", ()), float).reshape(-1, len(content["vgs"]) or 1),
        estimates={name: _estimate_from(e) for name, e in content["estimates"].items()},
        figures=tuple(Figure(str(f["name"]), from_json(f["value"]), str(f["unit"])) for f in content["figures"]),
    )


def _estimate_from(content: dict[str, Any]) -> Estimate:
    numbers = {key: from_json(content[key]) for key in ("value", "sigma", "direct", "floor")}
    causes = np.array(content.get("limited_by", SCATTER), str)
    total = np.broadcast_to(from_json(content.get("uncertainty", content["sigma"])), np.shape(numbers["value"]))
    budget = {cause: np.where(causes == cause, total, 0) for cause in dict.fromkeys(causes.ravel().tolist())}
    return Estimate(unit=str(content["unit"]), budget=budget, **numbers)


def _checked(card: ModelCard) -> ModelCard:
    """A saved card is a user's file too: its names go into netlists, and its arrays must fit together."""
    names = [card.name, card.model.replace("-", "_"), *card.pads, *card.circuit.units]
    names += [name for part in card.circuit.parts for name in (part.name, *part.nodes)]
    names += [name for device in card.devices for name in device.estimates]
    for name in names:
        if not _WORD.fullmatch(name):
            raise ValueError(f"{name!r} is not a plain name")
    if card.ports not in (("g", "d"), ("g", "d", "s", "b")) or (card.band and not 0 < card.band[0] <= card.band[1]):
        raise ValueError("its ports or its band are impossible")
    for device in card.devices:
        for name, e in device.estimates.items():
            if np.shape(e.value) not in ((), device.vgs.shape) or np.shape(e.sigma) != np.shape(e.value):
                raise ValueError(f"the values of {name} do not match the biases")
        vgs, vds = device.biases.T
        values = card.clamped_values(vgs, vds, device.size.fingers, device.size.finger_width)
        for name in {*card.circuit.units, *values}:
            if not _WORD.fullmatch(name):
                raise ValueError(f"{name!r} is not a plain name")
            if not np.isfinite(values[name]).all():
                raise ValueError(f"{name} is not finite")
    return card
