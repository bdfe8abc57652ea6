"""A circuit: elements between named nodes, seen from its ports."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from rfmodel.circuit.coupling import Coupling, Mutual, as_gyrator
from rfmodel.circuit.elements import GROUND, Block, Element, Inductor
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
        """What the engine stamps."""
        inductors = {e.name: e for e in self.elements if isinstance(e, Inductor)}
        parts: list[Element] = []
        for e in self.elements:
            if isinstance(e, Coupling):
                if e.first == e.second or not {e.first, e.second} <= inductors.keys():
                    raise InputError(f"'{e.name}' must couple two of the circuit's inductors")
                parts.append(Mutual(e.name, inductors[e.first], inductors[e.second], follows=e.follows, scale=e.scale))
            else:
                parts += as_gyrator(e) if isinstance(e, Inductor) and e.name in self.coupled else e.parts()
        return tuple(parts)

    @cached_property
    def coupled(self) -> frozenset[str]:
        """The names of the coupled inductors."""
        return frozenset(name for e in self.elements if isinstance(e, Coupling) for name in (e.first, e.second))

    @cached_property
    def units(self) -> dict[str, str]:
        """Every parameter with its unit, in the order of the elements."""
        return {name: unit for element in self.elements for name, unit in element.units.items()}

    @cached_property
    def inner_nodes(self) -> tuple[str, ...]:
        outer = {GROUND, *self.grounded, *self.ports}
        return tuple(dict.fromkeys(node for part in self.parts for node in part.nodes if node not in outer))

    @cached_property
    def wired_nodes(self) -> tuple[str, ...]:
        """The inner nodes without those that only the engine needs."""
        wired = {node for element in self.elements for node in element.nodes}
        return tuple(node for node in self.inner_nodes if node in wired)

    def renamed(self, nodes: Mapping[str, str]) -> "Circuit":
        """With its elements on these nodes in place of their own. The ports stay."""
        return replace(self, elements=tuple(element.renamed(nodes) for element in self.elements))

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
