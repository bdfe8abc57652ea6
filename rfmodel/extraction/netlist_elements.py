"""The element lines of a user's subcircuit, as the engine's elements and their parameters."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isclose
from typing import Any, NamedTuple

from rfmodel.circuit import (
    CONSTANT,
    GROUND,
    PINS,
    Capacitor,
    Conductance,
    Coupling,
    Element,
    Inductor,
    Resistor,
    Transconductance,
    TransmissionLine,
)
from rfmodel.messages import InputError, listing
from rfmodel.spice.numbers import is_number, with_decimal_point
from rfmodel.spice.parameters import Scope
from rfmodel.spice.statements import Statement, arguments, words

_NAME = re.compile(r"[A-Za-z]\w{0,39}", re.ASCII)
_TWO_TERMINALS: dict[str, type[Resistor | Inductor | Capacitor]] = {"r": Resistor, "l": Inductor, "c": Capacitor}
_STIFF = 1e6
"""In siemens: the output of an E source, which nodal analysis has to take as a current source and a conductance."""
_FORMS = {
    "r": "Rname a b value",
    "l": "Lname a b value",
    "c": "Cname a b value",
    "g": "Gname a b plus minus value [td=delay]",
    "e": "Ename a b plus minus gain",
    "t": "Tname a reference b reference z0=value td=delay",
    "k": "Kname Lfirst Lsecond value",
    "v": "Vname a b 0",
}
_WITHOUT_EFFECT = dict.fromkeys(("tc", "tc1", "tc2", "dtemp", "rser", "lser", "cpar"), 0.0)
_WITHOUT_EFFECT |= dict.fromkeys(("m", "scale", "noisy"), 1.0)
"""What schematic editors add to a line, at the value with which it changes nothing."""
_LARGEST = 1e60
_TRIAL_FACTORS = (1.0, 1e-6, 0.37, 2.9, 1e6)


class Tie(NamedTuple):
    """A parameter that several elements follow, each in the proportion that its value has to the start."""

    name: str
    start: float
    line: int
    factor: float = 1.0
    """The proportion, for an element whose value is zero."""


@dataclass
class ElementReader:
    """Takes the opening line of a subcircuit, then its elements, with the couplings last."""

    scope: Scope
    held: set[str]
    """The parameters that are not fitted, in lower case."""
    ties: Mapping[str, Tie]
    """By the element's name in lower case."""
    elements: list[Element] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    starts: dict[str, float] = field(default_factory=dict)
    nodes: dict[str, str] = field(default_factory=lambda: {"0": GROUND, "gnd": GROUND})
    constants: set[str] = field(default_factory=set)
    """The fixed ``.param`` names that formulas use."""
    marking_codes: dict[str, str] = field(default_factory=dict)
    """Values such as 4k7, and how they were read."""
    _taken: set[str] = field(default_factory=set)
    _origins: dict[str, str] = field(default_factory=dict)

    def take(self, statement: Statement) -> None:
        """Raises `InputError` without the line's number."""
        if statement.keyword == ".subckt":
            self._name_pins(_ungrouped(arguments(statement.text)[0][2:]))
            return
        name = statement.text.split()[0].partition("(")[0] or statement.text
        letter = name[0].lower()
        if letter not in _FORMS:
            raise InputError(f"{name[:40]!r} is not a linear element that can be fitted; use R, L, C, G, E, T or K")
        if not _NAME.fullmatch(name) or name.lower() in self._taken:
            raise InputError(f"{name[:40]!r} must be a new name, of letters, digits and _")
        self._taken.add(name.lower())
        plain, pairs = arguments(statement.text.removeprefix(name))
        plain = [word for word in _ungrouped(plain) if word.lower() not in ("vccs", "dc")]
        settings = {key.lower(): value for key, value in pairs if not self._is_idle(key.lower(), value)}
        if letter in _TWO_TERMINALS and letter in settings:
            plain.append(settings.pop(letter))
        elements = self._elements(letter, name, plain, settings)
        if not elements or settings:
            rest = f", without {listing(list(settings), 3)[:60]}" if elements else ""
            raise InputError(f"{name} must be written as '{_FORMS[letter]}'{rest}")
        self.elements += elements
        self.lines += [statement.line] * len(elements)

    def _is_idle(self, key: str, value: str) -> bool:
        """An initial condition has no part in a small-signal analysis."""
        if key in _WITHOUT_EFFECT:
            return all(self._number(word) == _WITHOUT_EFFECT[key] for word in words(value))
        return key == "ic"

    def _name_pins(self, pins: list[str]) -> None:
        if len({pin.lower() for pin in pins}) != len(PINS) or len(pins) != len(PINS):
            raise InputError("the subcircuit needs four pins: drain, gate, source and body, in that order")
        lower = [pin.lower() for pin in pins]
        if sorted(lower) == sorted(PINS) and lower != list(PINS):
            raise InputError("the pins must stand in the order d g s b")
        self.nodes |= dict(zip(lower, PINS, strict=True))

    def _node(self, word: str) -> str:
        name = re.sub(r"\W", "_", word.lower()[:40], flags=re.ASCII)
        while word.lower() not in self.nodes and name in self.nodes.values():
            name += "_"
        return self.nodes.setdefault(word.lower(), name)

    def _elements(self, letter: str, name: str, fields: list[str], settings: dict[str, str]) -> list[Element]:
        """None if the fields do not fit. It takes from ``settings`` those that it knows."""
        if letter in _TWO_TERMINALS and len(fields) == 3:
            word = with_decimal_point(fields[2])
            if word != fields[2]:
                self.marking_codes[fields[2]] = word
            value = self._value(name, word, least=None if letter == "c" else 0.0)
            return [_TWO_TERMINALS[letter](name, self._node(fields[0]), self._node(fields[1]), **value)]
        if letter == "v" and len(fields) in (2, 3) and not any(map(self._number, fields[2:])):
            short = self._value(name, "0") if name.lower() in self.ties else {"follows": CONSTANT, "scale": 0.0}
            return [Resistor(name, self._node(fields[0]), self._node(fields[1]), **short)]
        if letter == "k" and len(fields) == 3:
            return [self._coupling(name, fields)]
        if letter == "t" and len(fields) == 4:
            return self._line(name, [self._node(word) for word in fields], settings)
        if letter not in "ge" or len(fields) != 5:
            return []
        a, b, plus, minus = map(self._node, fields[:4])
        if letter == "e":
            gain = Transconductance(name, b, a, plus, minus, follows=CONSTANT, scale=_STIFF * self._number(fields[4]))
            return [gain, Conductance(f"{name}_out", a, b, follows=CONSTANT, scale=_STIFF)]
        value, delay = self._value(name, fields[4]), self._delay(name, settings)
        if delay is None and (a, b) == (plus, minus):
            return [Conductance(name, a, b, **value)]
        return [Transconductance(name, a, b, plus, minus, delay, **value)]

    def _coupling(self, name: str, fields: list[str]) -> Coupling:
        inductors = {e.name.lower(): e.name for e in self.elements if isinstance(e, Inductor)}
        first, second = (inductors.get(word.lower()) for word in fields[:2])
        if first is None or second is None or first == second:
            raise InputError(f"{name} must couple two of the subcircuit's inductors")
        coupling = Coupling(name, first, second, **self._value(name, fields[2]))
        if abs(coupling.value(self.starts)) >= 1:
            raise InputError(f"{name} must be between -1 and 1")
        return coupling

    def _line(self, name: str, nodes: list[str], settings: dict[str, str]) -> list[Element]:
        if "f" in settings and self._number(settings["f"]) > 0:  # a length in wavelengths
            settings["td"] = repr(self._number(settings.pop("nl", "0.25")) / self._number(settings.pop("f")))
        impedance, delay = settings.pop("z0", "") or settings.pop("zo", ""), self._delay(name, settings)
        if not impedance or delay is None:
            return []
        if nodes[1] != nodes[3]:
            raise InputError(f"both ends of {name} need the same reference node")
        return [TransmissionLine(name, nodes[0], nodes[2], nodes[1], delay, **self._value(name, impedance, least=1e-3))]

    def _delay(self, name: str, settings: dict[str, str]) -> str | None:
        word = next((settings.pop(key) for key in ("td", "delay", "tau") if key in settings), None)
        if word is None:
            return None
        value = self._value(f"{name}_td", word, least=0.0)
        if value.get("scale", 1) != 1:
            raise InputError("a delay must be a number, or the name of a .param alone")
        return value.get("follows", f"{name}_td")

    def _value(self, name: str, word: str, least: float | None = None) -> dict[str, Any]:
        """A number makes a parameter of this name. A formula such as ``{2*other}`` follows its ``.param``."""
        value = self._number(word)
        if least is not None and value < least:
            raise InputError(f"{name} cannot be {value:g}")
        if tie := self.ties.get(name.lower()):
            if value and not tie.start:
                raise InputError(f"{name} is tied to {tie.name}, which is zero")
            self._add_parameter(tie.name, tie.start, "a tie")
            return {"follows": tie.name, "scale": value / tie.start if value else tie.factor}
        inputs = set() if is_number(word) else self.scope.inputs(word)
        self.constants |= inputs & self.held
        free = inputs - self.held
        if len(free or inputs) == 1:
            (key,) = free or inputs
            if (scale := self._proportion(word, key)) is not None:
                parameter = self.scope.definitions[key].name
                self._add_parameter(parameter, self.scope[key], "a .param")
                return {"follows": parameter, "scale": scale}
        if free:
            raise InputError(
                f"{name} must be in proportion to one fitted .param, but {word[:60]} is not; "
                f"list the constants among {listing(sorted(free), 6)} after '* fixed:', or write a number"
            )
        if inputs:
            self.held.add(name.lower())
        self._add_parameter(name, value, "an element")
        return {}

    def _proportion(self, word: str, key: str) -> float | None:
        """The formula over the parameter, if that is the same at any value."""
        trials = [(self.scope[key] or 1.0) * factor for factor in _TRIAL_FACTORS]
        try:
            ratios = [self.scope.with_values({key: trial}).value(word) / trial for trial in trials]
        except (InputError, ZeroDivisionError):
            return None
        return float(f"{ratios[0]:.15g}") if all(isclose(r, ratios[0], rel_tol=1e-12) for r in ratios) else None

    def _add_parameter(self, name: str, start: float, origin: str) -> None:
        if not _NAME.fullmatch(name):
            raise InputError(f"{name[:40]!r} must begin with a letter, and have at most 40 characters")
        earlier = self._origins.setdefault(name.lower(), origin)
        if earlier != origin or self.starts.setdefault(name, start) != start:
            raise InputError(f"{name} stands for two values, of {earlier} and of {origin}; rename one")

    def _number(self, word: str) -> float:
        if re.fullmatch(r"[A-Za-z_]\w*", word) and word.lower() not in self.scope:
            raise InputError(f"{word[:40]!r} is not a number, nor the name of a .param")
        value = self.scope.value(word)
        if abs(value) > _LARGEST:
            raise InputError(f"{word[:40]!r} is out of range")
        return value


def _ungrouped(plain: list[str]) -> list[str]:
    """Nodes may stand in brackets, as in ``G1 d s (g,s) 5m``. A bracket inside a node's name is part of it."""
    groups = (words(word[1:-1]) if re.fullmatch(r"\([^()]*\)", word) else [word] for word in plain)
    return [word for group in groups for word in group]
