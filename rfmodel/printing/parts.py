"""A lumped circuit's elements, named and valued for the templates."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

from rfmodel.circuit import (
    CONSTANT,
    GROUND,
    Block,
    Capacitor,
    Circuit,
    Conductance,
    Coupling,
    Element,
    Inductor,
    Resistor,
    Transconductance,
)
from rfmodel.printing.formulas import Formulas, number, operand, product

_KINDS = {
    Resistor: ("resistor", "R"),
    Capacitor: ("capacitor", "C"),
    Inductor: ("inductor", "L"),
    Conductance: ("vccs", "G"),
    Transconductance: ("vccs", "G"),
    Block: ("block", "X"),
    Coupling: ("coupling", "K"),
}
_SHORT = 1e-12
_SMALL = 1e-4
"""Below this many ohms, a conductance stamped between two nodes rounds away what else is joined to them."""


class PrintedValues(Protocol):
    """What printing has to know of a circuit's parameters."""

    @property
    def units(self) -> Mapping[str, str]:
        """Each parameter's unit, in the order in which they are to be defined."""

    def constant(self, name: str) -> float | None:
        """Its value, unless an instance can change that."""

    def least(self, name: str) -> float:
        """About the least that it can be."""

    def expression(self, name: str) -> str:
        """Its value in the netlist's own arithmetic."""


@dataclass(frozen=True)
class Numbers:
    """`PrintedValues` that are plain numbers. The ``pads`` are multiplied by the netlist's parameter of that name."""

    units: Mapping[str, str]
    values: Mapping[str, float]
    pads: Collection[str] = ()

    def constant(self, name: str) -> float | None:
        return None if name in self.pads else self.values[name]

    def least(self, name: str) -> float:
        return 0.0 if name in self.pads else self.values[name]

    def expression(self, name: str) -> str:
        value = number(self.values[name])
        return f"pads*({value})" if name in self.pads else value


@dataclass(frozen=True)
class Part:
    kind: str
    """resistor, capacitor, inductor, vccs, coupling, short, source (of a DC voltage) or block."""
    name: str
    """It begins with SPICE's letter for its kind."""
    nodes: tuple[str, ...]
    """For a vccs the two of its current, then the two that control it. For a coupling, its inductors' names."""
    value: str = ""
    """A number or an expression. For a block, a factor on its size, or nothing."""
    is_number: bool = False
    current: str = ""
    """For a resistor that can be very small, a free name for the unknown that carries its current."""
    mutual: str = ""
    """For a coupling, the mutual inductance."""


def parts_of(circuit: Circuit, values: PrintedValues, formulas: Formulas) -> tuple[list[Part], dict[str, str]]:
    """The parts, and each node's printed name. The formulas that the parts need are added to ``formulas``."""
    names = formulas.names
    nodes = {node: node for node in (GROUND, *circuit.ports)} | {node: names.new(node) for node in circuit.wired_nodes}
    symbols = _symbols(circuit, values, formulas)

    def part(element: Element) -> Part:
        kind, letter = _KINDS[type(element)]
        if isinstance(element, Block):
            return Part(kind, names.new(element.name, letter), tuple(nodes[node] for node in element.terminals))
        (flow, control), symbol = element.stamps[0], symbols.get(element.parameter)
        pins = tuple(nodes[node] for node in (flow + control if kind == "vccs" else flow))
        constant, least = _constant_and_least(element, values)
        if kind == "resistor" and constant is not None and abs(constant) < _SHORT:
            return Part("short", names.new(element.name, "V"), pins)
        name = names.new(element.name, letter)
        value = _scaled(symbol, element.scale) if symbol else number(constant or 0)
        if kind == "vccs" and symbol and value != symbol:  # VACASK reads only a name or a number there
            value = formulas.define(f"{name}_gain", value)
        small = kind == "resistor" and least < _SMALL
        return Part(kind, name, pins, value, not symbol, names.new(f"{name}_current") if small else "")

    def coupling(element: Coupling) -> Part:
        symbol, first, second = symbols.get(element.parameter), parts[element.first], parts[element.second]
        value = _scaled(symbol, element.scale) if symbol else number(_constant_and_least(element, values)[0] or 0)
        mutual = f"({value})*sqrt(({first.value})*({second.value}))"
        return Part("coupling", names.new(element.name, "K"), (first.name, second.name), value, not symbol, "", mutual)

    parts = {e.name: part(e) for e in circuit.elements if not isinstance(e, Coupling) and not _is_idle(e)}
    return [*parts.values(), *(coupling(e) for e in circuit.elements if isinstance(e, Coupling))], nodes


def _scaled(symbol: str, scale: float) -> str:
    return symbol if scale == 1 else product(symbol, operand(scale))


def _is_idle(element: Element) -> bool:
    """Whether both ends of its current, or of its control, are one node. Verilog-A refuses such a branch."""
    return not isinstance(element, Block) and any(a == b for a, b in element.stamps[0])


def _symbols(circuit: Circuit, values: PrintedValues, formulas: Formulas) -> dict[str, str]:
    """A formula for each parameter, but for the constants that can stand in their one element's own line."""
    uses = Counter(element.parameter for element in circuit.elements)
    plain = {element.parameter for element in circuit.elements if element.scale == 1 and uses[element.parameter] == 1}
    return {
        name: formulas.define(f"{name}_{unit.replace('*', '') or 'value'}", values.expression(name))
        for name, unit in values.units.items()
        if name not in plain or values.constant(name) is None
    }


def _constant_and_least(element: Element, values: PrintedValues) -> tuple[float | None, float]:
    """An element's value if nothing can change it, and about the least that it can be."""
    if element.parameter == CONSTANT:
        return element.scale, element.scale
    constant = values.constant(element.parameter)
    return None if constant is None else element.scale * constant, element.scale * values.least(element.parameter)
