"""The passive network around the channel, and its voltages at DC."""

import heapq
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real
from rfmodel.circuit import CONSTANT, GROUND, PINS, Capacitor, Circuit, Element, Resistor
from rfmodel.circuit.elements import Impedance

GATE_RESISTANCE = "Rgate"
_SHORT = 1e-9  # ohms


class Tie(NamedTuple):
    """How resistors and inductors tie a node to the nearest pin, or to ground."""

    pin: str
    last: Impedance | None
    """The element on that way that ends at the node."""


@dataclass(frozen=True, eq=False)
class Network:
    """The passive circuit around the channel, and the four nodes that the channel is joined to."""

    fixed: tuple[Element, ...]
    values: Mapping[str, float]
    gate_resistor: Resistor
    """It carries no direct current, so it may follow the bias. It stands for all the loss in the gate's path."""
    junctions: tuple[Capacitor, ...]
    """Capacitors whose charge is a function of their own voltage."""
    drain: str
    gate: str
    source: str
    body: str
    plain: tuple[Element, ...] | None = None
    """``fixed`` as a netlist holds it, where that is wanted in its place."""

    @property
    def circuit(self) -> Circuit:
        """All of it, on the four pins."""
        return Circuit((*(self.plain or self.fixed), self.gate_resistor, *self.junctions), PINS)

    @cached_property
    def ties(self) -> dict[str, Tie]:
        """Of every node that has a voltage of its own at DC."""
        return ties_of([*self.fixed, self.gate_resistor], self._dc_values)

    @property
    def _dc_values(self) -> dict[str, float]:
        return {**self.values, GATE_RESISTANCE: 0.0}

    @cached_property
    def transresistances(self) -> dict[str, float]:
        """The voltage of each tied node over its pin, for one ampere through the channel. By nodal analysis."""
        links = list(dc_links([*self.fixed, self.gate_resistor], self._dc_values))
        # Shorts join their nodes into one, which is named after the pin among them if there is one.
        joined = {node: node for node in self.ties}
        for part, resistance in links:
            if resistance < _SHORT and part.a in joined:
                kept, merged = sorted((joined[part.a], joined[part.b]), key=lambda node: node not in (GROUND, *PINS))
                joined = {node: kept if name == merged else name for node, name in joined.items()}
        inner = sorted(set(joined.values()) - {GROUND, *PINS})

        def incidence(a: str, b: str) -> Real:
            return np.array([int(node == joined[a]) - int(node == joined[b]) for node in inner], float)

        conductances = np.zeros((len(inner), len(inner)))
        for part, resistance in links:
            if resistance >= _SHORT and part.a in joined:
                ends = incidence(part.a, part.b)
                conductances += np.outer(ends, ends) / resistance
        volts = dict(zip(inner, np.linalg.solve(conductances, incidence(self.source, self.drain)), strict=True))
        return {node: float(volts.get(name, 0.0)) for node, name in joined.items()}

    @property
    def series(self) -> tuple[float, float]:
        """The resistances that the drain current meets on the drain's side and on the source's."""
        return -self.transresistances[self.drain], self.transresistances[self.source]

    def with_junctions(self, names: Collection[str]) -> "Network":
        """The other junctions become plain capacitors."""
        plain = tuple(e for e in self.junctions if e.name not in names)
        return replace(self, fixed=self.fixed + plain, junctions=tuple(e for e in self.junctions if e.name in names))

    def with_values(self, values: Mapping[str, float]) -> "Network":
        """With these in place of its own."""
        return replace(self, values={**self.values, **values})

    def with_series_scaled(self, factor: float) -> "Network":
        """With every resistor that carries the drain current multiplied by ``factor``."""
        volts = self.transresistances
        carrying = [
            part.parameter
            for part, _ in dc_links(self.fixed, self.values)
            if isinstance(part, Resistor) and not np.isclose(volts.get(part.a, 0), volts.get(part.b, 0), atol=_SHORT)
        ]
        return self.with_values({name: factor * self.values[name] for name in carrying if name != CONSTANT})

    def voltages(self, vgs: Real, vds: Real, current: Real) -> dict[str, Real]:
        """Of every tied node at DC, with source and body grounded."""
        pins = {"g": vgs, "d": vds}
        return {node: pins.get(tie.pin, 0) + self.transresistances[node] * current for node, tie in self.ties.items()}

    def controls(self, vgs: Real, vds: Real, current: Real) -> tuple[Real, Real, Real]:
        """The intrinsic vgs, vds and vbs: vgs - Rs Id, vds - (Rd + Rs) Id and, with the body on its pin, -Rs Id."""
        at_drain, at_source = self.series
        at_body = self.transresistances[self.body]
        return vgs - at_source * current, vds - (at_drain + at_source) * current, (at_body - at_source) * current


def dc_links(elements: Iterable[Element], values: Mapping[str, float]) -> Iterator[tuple[Impedance, float]]:
    """Each resistor, inductor and line among the elements, with its resistance at DC."""
    for element in elements:
        for part in element.parts():
            if isinstance(part, Impedance):
                yield part, abs(float(part.value(values))) if isinstance(part, Resistor) else 0.0


def ties_of(elements: Iterable[Element], values: Mapping[str, float]) -> dict[str, Tie]:
    """For each node that has one, the way of least resistance to a pin or to ground (Dijkstra, 1959)."""
    links = list(dc_links(elements, values))
    ties: dict[str, Tie] = {}
    frontier = [(0.0, k, node, Tie(node, None)) for k, node in enumerate((*PINS, GROUND))]
    order = len(frontier)
    while frontier:
        distance, _, node, tie = heapq.heappop(frontier)
        if node in ties:
            continue
        ties[node] = tie
        for part, resistance in links:
            if node in (part.a, part.b):
                order += 1
                other = part.b if node == part.a else part.a
                heapq.heappush(frontier, (distance + resistance, order, other, Tie(tie.pin, part)))
    return ties
