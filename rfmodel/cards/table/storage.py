"""``large_signal.json``: the fitted tables.

A second fit on another machine would differ in its last digits, and so could not proofread the netlists.
"""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.table.channel import Charges, Current, Folding, Relaxation
from rfmodel.cards.table.gate import GateDiode
from rfmodel.cards.table.model import FORMAT_VERSION, Conduction, LargeSignal
from rfmodel.cards.table.samples import samples_of
from rfmodel.cards.table.splitting import split
from rfmodel.cards.table.surface import Axis, Curve, Plane, Surface
from rfmodel.formats import read_text
from rfmodel.messages import InputError, Notice
from rfmodel.scoring.scores import Score

FILE = "large_signal.json"
_FORMAT = "rfmodel large-signal tables"


def large_signal_json(model: LargeSignal) -> str:
    """The network's graph is left to the card."""
    content = asdict(model)
    content["conduction"]["network"] = {"values": dict(model.conduction.network.values)}
    return json.dumps({"format": _FORMAT} | content, default=np.ndarray.tolist, allow_nan=False) + "\n"


def load_large_signal(card: FittedCard, path: Path) -> LargeSignal:
    """Of any format version. Each only adds to the one before."""
    text = read_text(path)
    try:
        content = json.loads(text)
        if content["format"] != _FORMAT or content["format_version"] not in range(1, FORMAT_VERSION + 1):
            raise ValueError("its format is unknown")
        model = _model(card, content)
        with np.errstate(all="ignore"):
            if not np.isfinite(model.s_parameters(*card.default_bias, card.band)).all():
                raise ValueError("its tables are not finite")
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{path}: is damaged or belongs to another card ({error}); build again") from None
    return model


def _model(card: FittedCard, content: dict[str, Any]) -> LargeSignal:
    samples = samples_of(card)
    conduction, charges = content["conduction"], content["charges"]
    current = conduction["current"]
    junctions = {
        name: Curve(_axis(c["axis"]), _array(c["coefficients"])) for name, c in conduction["junctions"].items()
    }
    network = split(card.circuit, samples.values).network.with_junctions(junctions)
    values = {name: float(conduction["network"]["values"][name]) for name in network.values}
    return LargeSignal(
        samples.polarity,
        Conduction(
            replace(network, values=values),
            Current(
                _folding(current["folding"]),
                _surface(current["log_conductance"]),
                _pair(current["growth"]),
                tuple(
                    Relaxation(float(r["time"]), _surface(r["level"]), _surface(r["shift"]))
                    for r in current.get("relaxations", ())
                ),
                _surface(current["log_noise"]) if current.get("log_noise") else None,
            ),
            junctions,
            msgspec.convert(conduction.get("gate"), GateDiode | None),
        ),
        Charges(
            _folding(charges["folding"]),
            _surface(charges["gate"]),
            _surface(charges["partition"]),
            float(charges["asymmetry"]),
            _surface(charges["log_resistance"]),
        ),
        _pair(content["vgs_range"]),
        _pair(content["vds_range"]),
        float(content["capacitance"]),
        tuple(Notice(str(notice["text"]), bool(notice["warning"])) for notice in content["notices"]),
        msgspec.convert(content.get("scores", ()), tuple[Score, ...]),
        int(content["format_version"]),
    )


def _array(content: Iterable[float]) -> Real:
    return np.array([float(number) for number in content])


def _pair(content: Iterable[float]) -> tuple[float, float]:
    first, second = map(float, content)
    return first, second


def _folding(content: dict[str, Any]) -> Folding:
    return Folding(float(content["rounding"]), float(content["body_effect"]))


def _axis(content: dict[str, Any]) -> Axis:
    return Axis(tuple(map(float, content["breaks"])))


def _surface(content: dict[str, Any]) -> Surface:
    plane = content["plane"]
    return Surface(Plane(_axis(plane["first"]), _axis(plane["second"])), _array(content["coefficients"]))
