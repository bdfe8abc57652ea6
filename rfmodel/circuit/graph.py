"""A circuit: elements between named nodes, seen from its ports."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from rfmodel.circuit.elements import GROUND, Block, Element
from rfmodel.messages import InputError

PINS = ("d", "g", "s", "b")
"""The ports of every transistor's circuit, in the order of a SPICE transistor."""
COMMON_SOURCE = ("g", "d")


@dataclass(frozen=True)
class Circuit:
    elements: tuple[Element, ...]
    ports: tuple[str, ...]
    """Each is a node, measured against ground."""
    grounded: tuple[str, ...] = ()
    """Nodes tied to ground, such as the source in common source."""

    def __post_init__(self) -> None:
        for kind, names in (("element", [part.name for part in self.parts]), ("port", list(self.ports))):
            repeated = [name for name, count in Counter(names).items() if count > 1]
            if repeated:
                raise InputError(f"the circuit has more than one {kind} named '{repeated[0]}'")
        shorted = {GROUND, *self.grounded}.intersection(self.ports)
        if shorted:
            raise InputError(f"node '{shorted.pop()}' is both a port and ground")

    def __hash__(self) -> int:
        """Quick, because the engine looks a circuit up on every call."""
        return hash((len(self.elements), self.ports, self.grounded))

    @cached_property
    def blocks(self) -> tuple[str, ...]:
        return tuple(part.name for part in self.parts if isinstance(part, Block))

    @cached_property
    def parts(self) -> tuple[Element, ...]:
        return tuple(part for element in self.elements for part in element.parts())

    @cached_property
    def units(self) -> dict[str, str]:
        """Every parameter with its unit, in the order of the elements."""
        return {name: unit for element in self.elements for name, unit in element.units.items()}

    @cached_property
    def inner_nodes(self) -> tuple[str, ...]:
        outer = {GROUND, *self.grounded, *self.ports}
        return tuple(dict.fromkeys(node for part in self.parts for node in part.nodes if node not in outer))

    def seen_from(self, *ports: str) -> "Circuit":
        """The same circuit with these nodes as its ports, and its other ports grounded."""
        others = tuple(node for node in (*self.ports, *self.grounded) if node not in ports)
        return replace(self, ports=ports, grounded=others)

    def adding(self, elements: Iterable[Element]) -> "Circuit":
        return replace(self, elements=(*self.elements, *elements))

    def terminated(self, port: str, element: Element) -> "Circuit":
        """The same circuit with one of its ports, grounded or not, joined to ``element`` alone."""
        return Circuit(
            (*self.elements, element),
            tuple(node for node in self.ports if node != port),
            tuple(node for node in self.grounded if node != port),
        )
