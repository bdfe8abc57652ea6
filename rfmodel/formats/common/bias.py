"""Which of a file's variables are the bias of a field-effect transistor."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypedDict

GROUND = "0"
Terminals = tuple[str, str]
"""The plus and minus terminal of a voltage: ``g``, ``d``, ``s``, ``b`` or ``GROUND``."""

SAME_VOLTAGE = 2e-3
"""Voltages closer than this are one bias, since instruments log what they measured."""

_TERMINALS = {
    **dict.fromkeys(("g", "gate"), "g"),
    **dict.fromkeys(("d", "drain"), "d"),
    **dict.fromkeys(("s", "source"), "s"),
    **dict.fromkeys(("b", "body", "bulk", "sub", "substrate", "bg", "backgate"), "b"),
    **dict.fromkeys(("ground", "gnd", "0"), GROUND),
}
_DRAIN_CURRENTS = ("id", "ids", "idrain", "draini", "draincurrent", "idi", "idsi")
_GATE_CURRENTS = ("ig", "igs", "igate", "gatei", "gatecurrent")
_BODY_CURRENTS = ("ib", "ibs", "isub", "ibody", "ibulk", "bodyi", "bulki", "substratei", "bodycurrent", "bulkcurrent")
_SOURCE_CURRENTS = ("is", "isource", "sourcei", "sourcecurrent")
_COLLECTOR = ("vc", "vce", "vcb", "vbe", "ic", "ice")
BIPOLAR = "its biases are those of a bipolar transistor, but rfmodel's models are of field-effect transistors"
_STATED = re.compile(
    r"(?i)(?<![a-z])(v[gdbc][se]?|i[dgc]s?)[ _]*[=:]?[ _]*([-+]?(?:\d+(?:[.p]\d+)?|\.\d+)) *([mu]?)([va])(?![a-z])"
)
_BARE_PAIR = re.compile(r"(?i)(?<![\w.])(\d+(?:[.p]\d+)?) ?v[ ,/]*(\d+(?:[.p]\d+)?) ?ma(?![a-z])")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def terminal(node: str) -> str | None:
    """The letter of a node such as ``Gate`` or ``SUB``, or `GROUND`."""
    return _TERMINALS.get(_plain(node))


@lru_cache(maxsize=1024)
def voltage_terminals(name: str) -> Terminals | None:
    """What names such as ``Vg``, ``V_DS``, ``vsg`` and ``GateV`` lie between."""
    match = re.fullmatch("v(.+)|(.{4,}?)v(?:oltage)?", _plain(name))
    nodes = (match[1] or match[2]) if match else ""
    if _TERMINALS.get(nodes, GROUND) != GROUND:
        return _TERMINALS[nodes], GROUND
    if nodes == "bgs":
        return "b", "s"
    if len(nodes) == 2 and nodes[0] != nodes[1] and set(nodes) <= set("gdsb"):
        return nodes[0], nodes[1]
    return None


@lru_cache(maxsize=1024)
def is_drain_current(name: str) -> bool:
    return _plain(name) in _DRAIN_CURRENTS


@lru_cache(maxsize=1024)
def is_gate_current(name: str) -> bool:
    return _plain(name) in _GATE_CURRENTS


def current_terminal(name: str) -> str | None:
    """The terminal that a current named like ``Id``, ``GateI`` or ``Isub`` flows into."""
    spellings = {"d": _DRAIN_CURRENTS, "g": _GATE_CURRENTS, "b": _BODY_CURRENTS, "s": _SOURCE_CURRENTS}
    return next((letter for letter, names in spellings.items() if _plain(name) in names), None)


def is_bipolar(names: Iterable[str]) -> bool:
    """Whether these variables have a collector, and neither a gate nor a drain."""
    plain = [_plain(name) for name in names]
    has_channel = any({"g", "d"} & set(voltage_terminals(name) or ()) for name in plain)
    return not has_channel and any(name in _COLLECTOR for name in plain)


def stated_in(text: str) -> dict[str, float]:
    """Voltages and currents with their units in prose: "Vds = 3 V, Id = 20 mA", or a maker's bare "3V 20mA"."""
    values: dict[str, set[float]] = {}
    for name, digits, prefix, unit in _STATED.findall(text):
        if (name[0].lower() == "v") == (unit.lower() == "v"):
            exponent = {"m": -3, "u": -6}.get(prefix.lower(), 0)
            values.setdefault(name.lower(), set()).add(float(f"{digits.lower().replace('p', '.')}e{exponent}"))
    if not values and (pair := _BARE_PAIR.search(text.replace("_", " "))):
        volts, milliamperes = (digits.lower().replace("p", ".") for digits in pair.groups())
        return {"vds": float(volts), "id": float(f"{milliamperes}e-3")}
    return {name: stated.pop() for name, stated in values.items() if len(stated) == 1}


def is_frequency(name: str) -> bool:
    return name.lower() in ("f", "freq", "frequency")


class Bias(TypedDict):
    vgs: float | None
    vds: float | None
    vbs: float | None
    drain_current: float | None
    gate_current: float | None


def recognise_bias(variables: Mapping[str, float], aliases: Mapping[str, str] | None = None) -> Bias:
    """The bias, with None where the variables do not give it.

    ``aliases`` has the usual name of a variable whose wiring the file states, whatever it is called there.
    """
    aliases = aliases or {}
    named = [(aliases.get(name, name), value) for name, value in variables.items()]
    voltages = [(pair, value) for name, value in named if (pair := voltage_terminals(name))]
    voltages.sort(key=lambda voltage: GROUND in voltage[0])
    potential = {"s": 0.0}
    if not any(pair == ("s", GROUND) for pair, _ in voltages):
        voltages.append((("s", GROUND), 0.0))
    reached = 0
    while reached < (reached := len(potential)):  # until a pass reaches no further terminal
        for (plus, minus), value in voltages:
            if minus in potential and plus not in potential:
                potential[plus] = _difference(value, -potential[minus])
            elif plus in potential and minus not in potential:
                potential[minus] = _difference(potential[plus], value)
    # Without a gate or a drain this is no FET, and "vb" may be a base.
    is_fet = "g" in potential or "d" in potential
    return {
        "vgs": potential.get("g"),
        "vds": potential.get("d"),
        "vbs": potential.get("b") if is_fet else None,
        "drain_current": next((value for name, value in named if is_drain_current(name)), None),
        "gate_current": next((value for name, value in named if is_gate_current(name)), None),
    }


def _difference(first: float, second: float) -> float:
    """Rounded, so that 1.2 - 0.4 is the same bias as 0.8, and never -0."""
    return (round(first - second, 12) if first and second else first - second) + 0.0
