"""A user's own equivalent circuit, read from a SPICE subcircuit. Each element is a parameter under its own name."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from rfmodel.circuit import (
    CONSTANT,
    GROUND,
    PINS,
    Capacitor,
    Circuit,
    Conductance,
    Coupling,
    Element,
    Inductor,
    Resistor,
    Transconductance,
    TransmissionLine,
)
from rfmodel.extraction.job import OwnCircuit
from rfmodel.messages import InputError, suggest
from rfmodel.spice.statements import Statement, statements

_SUFFIXES = {
    "meg": 6,
    "t": 12,
    "g": 9,
    "k": 3,
    "m": -3,
    "u": -6,
    "\N{MICRO SIGN}": -6,
    "n": -9,
    "p": -12,
    "f": -15,
    "a": -18,
}
_NUMBER = re.compile(rf"([-+]?(?:\d+\.?\d*|\.\d+))(?:e([-+]?\d{{1,3}}))?({'|'.join(_SUFFIXES)})?[a-z]*")
_WORD = re.compile(r"\{[^}]*\}|'[^']*'|[^\s=(),]+|=")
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


def read_own_circuit(text: str, source: str, per_bias: Sequence[str] = ()) -> OwnCircuit:
    """``* fixed: NAME ...`` in a comment holds those elements at their values."""
    found = statements(text)
    opening = [k for k, s in enumerate(found) if s.keyword == ".subckt"]
    closing = [k for k, s in enumerate(found) if s.keyword == ".ends"]
    if len(opening) != 1 or not closing or closing[0] < opening[0]:
        line = f", line {found[opening[-1]].line}" if opening else ""
        raise InputError(f"{source}{line}: must hold one subcircuit, from '.subckt NAME d g s b' to '.ends'")
    reader = _Reader()
    definitions = [s for s in found if s.keyword in (".param", ".subckt")]
    body = [s for s in found[opening[0] + 1 : closing[0]] if s.keyword != ".param"]
    for statement in (*definitions, *sorted(body, key=lambda s: s.keyword[0] == "k")):
        try:
            reader.take(statement)
        except InputError as error:
            raise InputError(f"{source}, line {statement.line}: {error}") from None
    _check_nodes(reader, source)
    names = {name.lower(): name for name in reader.starts}
    if not names:
        raise InputError(f"{source}: the subcircuit has no element to fit")
    fixed = " ".join(re.findall(r"(?im)^\s*\*\s*fixed:(.*)", text)).lower().replace(",", " ").split()
    for name in per_bias:
        if name.lower() not in names:
            raise InputError(f"circuit.per_bias: {source} has no element {name!r}; {suggest(name, reader.starts)}")
    return OwnCircuit(
        Circuit(tuple(reader.elements), PINS),
        reader.starts,
        frozenset(names[name] for name in fixed if name in names),
        frozenset(names[name.lower()] for name in per_bias),
    )


def _check_nodes(reader: "_Reader", source: str) -> None:
    uses = Counter(node for element in reader.elements for node in element.nodes)
    for element, line in zip(reader.elements, reader.lines, strict=True):
        for node in element.nodes:
            if uses[node] == 1 and node not in (GROUND, *PINS):
                raise InputError(f"{source}, line {line}: nothing else is joined to node '{node}'; is it misspelt?")
    if unused := [pin for pin in PINS[:2] if not uses[pin]]:
        raise InputError(f"{source}: nothing is joined to the pin '{unused[0]}'")


@dataclass
class _Reader:
    elements: list[Element] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    starts: dict[str, float] = field(default_factory=dict)
    defined: dict[str, tuple[str, float]] = field(default_factory=dict)
    """What ``.param`` lines name, by its name in lower case."""
    nodes: dict[str, str] = field(default_factory=lambda: {"0": GROUND, "gnd": GROUND})
    taken: set[str] = field(default_factory=set)

    def take(self, statement: Statement) -> None:
        (name, *words), settings = split_words(statement.text)
        if statement.keyword in (".param", ".subckt"):
            self.defined |= {
                key.lower(): (key, spice_number(value)) for key, value in settings.items() if _NAME.fullmatch(key)
            }
            if statement.keyword == ".subckt":
                self._name_pins([word for word in words[1:] if word.lower() != "params:"])
            return
        letter = name[0].lower()
        if letter not in _FORMS:
            raise InputError(f"{name[:40]!r} is not a linear element that can be fitted; use R, L, C, G, E, T or K")
        if not _NAME.fullmatch(name) or name.lower() in self.taken:
            raise InputError(f"{name[:40]!r} must be a new name, of letters, digits and _")
        self.taken.add(name.lower())
        settings = {key.lower(): value for key, value in settings.items()}
        words += [settings.pop(letter)] if letter in "rlc" and letter in settings else []
        elements = self._elements(letter, name, [w for w in words if w.lower() not in ("vccs", "dc")], settings)
        if not elements or settings:
            raise InputError(f"{name} must be written as '{_FORMS[letter]}'")
        self.elements += elements
        self.lines += [statement.line] * len(elements)

    def _name_pins(self, pins: list[str]) -> None:
        if len({pin.lower() for pin in pins}) != len(PINS) or len(pins) != len(PINS):
            raise InputError("the subcircuit needs four pins: drain, gate, source and body, in that order")
        own = [pin.lower() for pin in pins]
        if sorted(own) == sorted(PINS) and own != list(PINS):
            raise InputError("the pins must stand in the order d g s b")
        self.nodes |= dict(zip(own, PINS, strict=True))

    def _node(self, word: str) -> str:
        name = re.sub(r"\W", "_", word.lower()[:40], flags=re.ASCII)
        while word.lower() not in self.nodes and name in self.nodes.values():
            name += "_"
        return self.nodes.setdefault(word.lower(), name)

    def _elements(self, letter: str, name: str, words: list[str], settings: dict[str, str]) -> list[Element]:
        """None if the words do not fit. It takes from ``settings`` those that it knows."""
        if letter in _TWO_TERMINALS and len(words) == 3:
            value = self._value(name, words[2], least=None if letter == "c" else 0.0)
            return [_TWO_TERMINALS[letter](name, self._node(words[0]), self._node(words[1]), **value)]
        if letter == "v" and len(words) in (2, 3) and not any(map(spice_number, words[2:])):
            return [Resistor(name, self._node(words[0]), self._node(words[1]), follows=CONSTANT, scale=0.0)]
        if letter == "k" and len(words) == 3:
            return [self._coupling(name, words)]
        if letter == "t" and len(words) == 4:
            return self._line(name, [self._node(word) for word in words], settings)
        if letter not in "ge" or len(words) != 5:
            return []
        a, b, plus, minus = map(self._node, words[:4])
        if letter == "e":
            gain = Transconductance(name, b, a, plus, minus, follows=CONSTANT, scale=_STIFF * spice_number(words[4]))
            return [gain, Conductance(f"{name}_out", a, b, follows=CONSTANT, scale=_STIFF)]
        value, delay = self._value(name, words[4]), self._delay(name, settings)
        if delay is None and (a, b) == (plus, minus):
            return [Conductance(name, a, b, **value)]
        return [Transconductance(name, a, b, plus, minus, delay, **value)]

    def _coupling(self, name: str, words: list[str]) -> Coupling:
        inductors = {e.name.lower(): e.name for e in self.elements if isinstance(e, Inductor)}
        first, second = (inductors.get(word.lower()) for word in words[:2])
        if first is None or second is None or first == second:
            raise InputError(f"{name} must couple two of the subcircuit's inductors")
        coupling = Coupling(name, first, second, **self._value(name, words[2]))
        if abs(coupling.value(self.starts)) >= 1:
            raise InputError(f"{name} must be between -1 and 1")
        return coupling

    def _line(self, name: str, nodes: list[str], settings: dict[str, str]) -> list[Element]:
        if "f" in settings and spice_number(settings["f"]) > 0:  # a length in wavelengths
            settings["td"] = repr(spice_number(settings.pop("nl", "0.25")) / spice_number(settings.pop("f")))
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
        """A number makes a parameter of this name. ``{other}`` and ``{2*other}`` follow a ``.param``."""
        *factors, last = (part.strip() for part in word.strip("{}'").split("*"))
        value: dict[str, Any] = {}
        if last.lower() in self.defined and len(factors) < 2:
            name, start = self.defined[last.lower()]
            value = {"follows": name, "scale": spice_number(factors[0]) if factors else 1.0}
        else:
            start = spice_number(word)
        if least is not None and start * value.get("scale", 1) < least:
            raise InputError(f"{name} cannot be {start:g}")
        self.starts[name] = start
        return value


def split_words(text: str) -> tuple[list[str], dict[str, str]]:
    """The plain words, and those that are assigned with ``=``."""
    words, plain, settings = iter(_WORD.findall(text)), list[str](), {}
    for word in words:
        if word == "=" and len(plain) > 1:
            settings[plain.pop()] = next(words, "")
        else:
            plain.append(word)
    return plain or [text], settings


def spice_number(word: str) -> float:
    """As SPICE reads it: M is milli, and letters after the suffix are ignored."""
    match = _NUMBER.fullmatch(word.strip("{}' ").lower())
    number = float(f"{match[1]}e{int(match[2] or 0) + _SUFFIXES.get(match[3], 0)}") if match else float("inf")
    if abs(number) > 1e60:
        raise InputError(f"{word[:40]!r} is not a number, nor a .param times a number")
    return number
