"""``model.json``: a card as strict JSON. Every release must open every earlier format version."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from rfmodel import circuit as elements
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.laws.law import Law, Laws, Patch, Term
from rfmodel.cards.laws.spline import Hermite, Spline
from rfmodel.circuit import PINS, Circuit, Conductor, Element
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.results import SCATTER, Estimate, Figure
from rfmodel.formats import read_text
from rfmodel.messages import InputError, Notice
from rfmodel.version import __version__

FILE = "model.json"
FORMAT_VERSION = 2
"""Version 2 adds kinds of element and optional keys, so version 1 is read as it is."""

Constructor = Callable[..., FittedCard]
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


def card_json(card: FittedCard, **own: object) -> str:
    """``own`` is what its kind adds."""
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
        "left_out_errors": {label: _plain(error) for label, error in card.left_out_errors.items()},
        "law_errors": {name: _plain(error) for name, error in card.law_errors.items()},
        "accuracy": card.accuracy,
        "elements": [{"kind": type(element).__name__, **asdict(element)} for element in card.circuit.elements],
        "core": None,
        **own,
        "devices": [_device_content(device) for device in card.devices],
        "patches": list(map(_patch_content, card.laws.patches)),
        "laws": {name: _law_content(law) for name, law in card.laws.by_name.items()},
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


def _plain(value: Any) -> Any:
    """JSON has no NaN or infinity: they are saved as null, "inf" and "-inf"."""
    if np.ndim(value):
        return (
            np.asarray(value).tolist() if np.isfinite(value).all() else list(map(_finite, np.asarray(value).tolist()))
        )
    return _finite(float(value))


def _finite(number: float) -> float | str | None:
    return number if math.isfinite(number) else None if math.isnan(number) else str(number)


def _numbers(value: Any) -> Any:
    array = np.array(value, float)
    return array if array.ndim else float(array)


def _device_content(device: Device) -> dict[str, Any]:
    return {
        "label": device.label,
        "size": asdict(device.size),
        **{key: _plain(getattr(device, key)) for key in (*_BY_BIAS, *_OPTIONAL_BY_BIAS)},
        "gain_uncertainty": _plain(device.gain_uncertainty.ravel()),
        "band": _plain(device.band.ravel()),
        "figures": [asdict(figure) | {"value": _plain(figure.value)} for figure in device.figures],
        "estimates": {
            name: {"unit": estimate.unit, "determined": np.asarray(estimate.determined).tolist()}
            | {key: _plain(getattr(estimate, key)) for key in ("value", "sigma", "direct", "floor", "uncertainty")}
            | {"limited_by": estimate.limited_by.tolist()}
            for name, estimate in device.estimates.items()
        },
    }


def _patch_content(patch: Patch) -> dict[str, Any]:
    with_slopes = [key for key in ("vgs", "vds") if isinstance(getattr(patch, key), Hermite)]
    return {"vgs": patch.vgs.nodes, "vds": patch.vds.nodes, "hermite": with_slopes}


def _patch_from(content: dict[str, Any]) -> Patch:
    kinds = {key: Hermite if key in content.get("hermite", ()) else Spline for key in ("vgs", "vds")}
    return Patch(*(kind(tuple(map(float, content[key]))) for key, kind in kinds.items()))


def _law_content(law: Law) -> dict[str, Any]:
    def coefficients(term: Term) -> Any:
        return (
            [table.tolist() for table in term.coefficients]
            if isinstance(term.coefficients, tuple)
            else term.coefficients
        )

    terms = [{"powers": term.powers, "coefficients": coefficients(term)} for term in law.terms]
    return {"knee": law.knee, "lead": law.lead, "floor": _plain(law.floor), "terms": terms}


def read_card(path: str | Path, constructor_for: Callable[[dict[str, Any]], Constructor]) -> FittedCard:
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


def _card_from(content: dict[str, Any], constructor: Constructor) -> FittedCard:
    patches = tuple(map(_patch_from, content["patches"]))
    return constructor(
        name=content["name"],
        model=content["model"],
        circuit=Circuit(tuple(map(_element_from, content["elements"])), PINS),
        laws=Laws(patches, {name: _law_from(law) for name, law in content["laws"].items()}),
        devices=tuple(map(_device_from, content["devices"])),
        band=_pair(content["band"]),
        ports=tuple(content["ports"]),
        default_bias=_pair(content["default_bias"]),
        default_size=_size_from(content["default_size"]),
        pads=tuple(content["pads"]),
        notices=tuple(Notice(str(notice["text"]), bool(notice["warning"])) for notice in content["notices"]),
        inputs={name: str(digest) for name, digest in content["inputs"].items()},
        left_out_errors={label: _numbers(error) for label, error in content["left_out_errors"].items()},
        accuracy=tuple(map(str, content.get("accuracy", ()))),
        law_errors={name: _numbers(error) for name, error in content["law_errors"].items()},
    )


def _pair(value: Any) -> tuple[float, float]:
    first, second = map(float, value)
    if not math.isfinite(first + second):
        raise ValueError(f"{value} is not finite")
    return first, second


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


def _law_from(content: dict[str, Any]) -> Law:
    terms = tuple(
        Term(_pair(term["powers"]), tuple(map(_numbers, found)) if isinstance(found, list) else float(found))
        for term in content["terms"]
        for found in [term["coefficients"]]
    )
    return Law(terms, float(content["knee"]), _pair(content["lead"]), float(content["floor"]))


def _device_from(content: dict[str, Any]) -> Device:
    return Device(
        str(content["label"]),
        _size_from(content["size"]),
        **{key: np.array(content[key], float).reshape(len(content["vgs"])) for key in _BY_BIAS},
        **{key: np.array(content.get(key, ()), float).ravel() for key in _OPTIONAL_BY_BIAS},
        gain_uncertainty=np.array(content.get("gain_uncertainty", ()), float).reshape(-1, len(content["vgs"]) or 1),
        band=np.array(content.get("band", ()), float).reshape(-1, len(content["vgs"]) or 1),
        estimates={name: _estimate_from(e) for name, e in content["estimates"].items()},
        figures=tuple(Figure(str(f["name"]), _numbers(f["value"]), str(f["unit"])) for f in content["figures"]),
    )


def _estimate_from(content: dict[str, Any]) -> Estimate:
    numbers = {key: _numbers(content[key]) for key in ("value", "sigma", "direct", "floor")}
    causes = np.array(content.get("limited_by", SCATTER), str)
    total = np.broadcast_to(_numbers(content.get("uncertainty", content["sigma"])), np.shape(numbers["value"]))
    budget = {cause: np.where(causes == cause, total, 0) for cause in dict.fromkeys(causes.ravel().tolist())}
    return Estimate(unit=str(content["unit"]), budget=budget, **numbers)


def _checked(card: FittedCard) -> FittedCard:
    """A saved card is a user's file too: its names go into netlists, and its arrays must fit together."""
    names = [card.name, card.model.replace("-", "_"), *card.pads, *card.circuit.units, *card.laws.by_name]
    names += [name for part in card.circuit.parts for name in (part.name, *part.nodes)]
    names += [name for device in card.devices for name in device.estimates]
    for name in names:
        if not _WORD.fullmatch(name):
            raise ValueError(f"{name!r} is not a plain name")
    if card.ports not in (("g", "d"), ("g", "d", "s", "b")) or not 0 < card.band[0] <= card.band[1]:
        raise ValueError("its ports or its band are impossible")
    if not card.laws.patches or not card.devices or not all(len(device.vgs) for device in card.devices):
        raise ValueError("it holds no bias")
    for patch in card.laws.patches:
        if not all(axis.nodes and (np.diff(axis.nodes) > 0).all() for axis in (patch.vgs, patch.vds)):
            raise ValueError("a patch's biases do not rise")
    for device in card.devices:
        for name, e in device.estimates.items():
            if np.shape(e.value) not in ((), device.vgs.shape) or np.shape(e.sigma) != np.shape(e.value):
                raise ValueError(f"the values of {name} do not match the biases")
        vgs, vds = device.biases.T
        values = card.clamped_values(vgs, vds, device.size.fingers, device.size.finger_width)
        for name in card.circuit.units:
            if not np.isfinite(values[name]).all():
                raise ValueError(f"the law of {name} is not finite")
    return card
