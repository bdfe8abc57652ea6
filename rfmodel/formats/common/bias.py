"""Which of a file's variables are the bias of a field-effect transistor."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypedDict

GROUND = "0"
Terminals = tuple[str, str]
"""The plus and minus terminal of a voltage: ``g``, ``d``, ``s``, ``b`` or ``GROUND``."""

_TERMINALS = {
    **dict.fromkeys(("g", "gate"), "g"),
    **dict.fromkeys(("d", "drain"), "d"),
    **dict.fromkeys(("s", "source"), "s"),
    **dict.fromkeys(("b", "body", "bulk", "sub", "substrate", "bg", "backgate"), "b"),
    **dict.fromkeys(("ground", "gnd", "0"), GROUND),
}
_DRAIN_CURRENTS = ("id", "ids", "idrain", "draini", "draincurrent", "idi", "idsi")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def terminal(node: str) -> str | None:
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


def is_frequency(name: str) -> bool:
    return name.lower() in ("f", "freq", "frequency")


class Bias(TypedDict):
    vgs: float | None
    vds: float | None
    vbs: float | None
    drain_current: float | None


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
    }


def _difference(first: float, second: float) -> float:
    """Rounded, so that 1.2 - 0.4 is the same bias as 0.8, and never -0."""
    return (round(first - second, 12) if first and second else first - second) + 0.0
