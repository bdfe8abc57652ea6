"""Any equivalent circuit, split into the channel, which the tables replace, and the network around it.

The channel is the transconductance that the gate drives, and all that depends on bias between its three nodes.
A user's circuit may build a delay, a pole or a transcapacitance on helper nodes, which touch the rest only through
controlled sources. Those belong to the channel too.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.interface import NoCard
from rfmodel.cards.table.network import GATE_RESISTANCE, Network, Tie, dc_links, ties_of
from rfmodel.circuit import (
    GROUND,
    PINS,
    Capacitor,
    Circuit,
    Conductance,
    Element,
    NoiseCurrent,
    Resistor,
    Transconductance,
    s_parameters,
)
from rfmodel.circuit.coupling import Coupling
from rfmodel.circuit.elements import ControlledSource
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import listing

_LEAK = 1e9
"""In ohms. A resistor from here on only gives a node a DC path, and the netlists get their own."""


@dataclass(frozen=True, eq=False)
class Split:
    network: Network
    channel: tuple[Element, ...]
    """The elements that the tables replace."""
    gate: str
    """Their gate. If no resistor leads to it, the network adds one, and has its own gate behind that."""
    helper_nodes: frozenset[str]
    gate_resistance: float
    """A typical value of the network's gate resistor."""

    def body_effect(self, values: Mapping[str, Real], near_dc: Real) -> float:
        """gmb over gm, by least squares over the biases: Σ gm gmb / Σ gm²."""
        n = self.network
        if n.body == n.source:
            return 0.0
        channel = Circuit(self.channel, (n.drain, self.gate, n.body), (n.source,))
        _, gm, gmb = s_to_y(s_parameters(channel, values, near_dc)[:, 0])[:, 0].real.T
        return max(float(gm @ gmb / max(gm @ gm, 1e-300)), 0.0)

    def check(self) -> None:
        """Raises `NoCard` for a circuit that tables inside a passive network cannot stand for."""
        n = self.network
        outside = {*n.circuit.wired_nodes, *PINS} - {n.drain, self.gate, n.source}
        if strays := [e.name for e in self.channel if isinstance(e, ControlledSource) and outside & {e.a, e.b}]:
            raise NoCard(f"the circuit has a controlled source outside its channel: {listing(strays, most=6)}")
        if bypasses := list(self._bypasses()):
            raise NoCard(f"direct current would flow past the channel, through {listing(bypasses, most=6)}")

    def _bypasses(self) -> Iterator[str]:
        n = self.network
        level = {node: tie.pin.replace("b", "s") for node, tie in n.ties.items()}  # the body stands at the source
        for part, _ in dc_links(n.fixed, n.values):
            if level.get(part.a) != level.get(part.b):
                yield part.name
        for e in n.fixed:
            is_conducting = isinstance(e, Conductance) and abs(e.value(n.values)) > 1 / _LEAK
            if (
                is_conducting
                and len({(level[node], n.transresistances[node]) for node in e.nodes if node in level}) > 1
            ):
                yield e.name


def split(circuit: Circuit, values: Mapping[str, Real]) -> Split:
    """``values`` run over the biases, and the network takes their medians. Raises `NoCard` if there is no channel."""
    typical = {name: float(np.median(value)) for name, value in values.items()}
    varying = {name for name, value in values.items() if np.ptp(value) > 0}
    elements = [e for e in circuit.elements if not isinstance(e, NoiseCurrent) and not _is_leak(e, typical, varying)]
    passive = [e for e in elements if not isinstance(e, ControlledSource)]
    ties, helper_nodes = ties_of(passive, typical), _helper_nodes(elements)
    drain, gate, source, sensed = _terminals(elements, ties, helper_nodes)

    around = _around(passive, {drain, gate, source}, helper_nodes, varying)
    channel = tuple(e for e in elements if e not in around)
    resistor = ties[gate].last
    if isinstance(resistor, Resistor) and resistor in around:
        around.remove(resistor)
        inner_gate, resistance = gate, float(resistor.value(typical))
        ends = resistor.a, resistor.b
    else:
        inner_gate, resistance = f"{gate}_channel", 0.0
        ends = gate, inner_gate
    network = Network(tuple(around), typical, Resistor(GATE_RESISTANCE, *ends), (), drain, inner_gate, source, source)

    tied = network.ties
    if drain not in tied or source not in tied:
        raise NoCard("no resistor or inductor joins the channel to the drain's pin and to the source's")
    bodies = (node for node in sensed if node != source and node in tied and tied[node].pin in ("b", "s"))
    junctions = [e for e in around if isinstance(e, Capacitor) and e.parameter in varying and tied.keys() >= {e.a, e.b}]
    fixed = tuple(e for e in around if e not in junctions)
    network = replace(network, fixed=fixed, junctions=tuple(junctions), body=next(bodies, source))
    return Split(network, channel, gate, helper_nodes, resistance)


def _is_leak(element: Element, typical: Mapping[str, float], varying: Collection[str]) -> bool:
    return isinstance(element, Resistor) and element.parameter not in varying and element.value(typical) >= _LEAK


def _helper_nodes(elements: Sequence[Element]) -> frozenset[str]:
    """Those that passive elements join to no pin, unless by way of ground."""
    links = [set(e.nodes) - {GROUND} for e in elements if not isinstance(e, ControlledSource)]
    joined = set(PINS)
    while further := {node for nodes in links if nodes & joined for node in nodes} - joined:
        joined |= further
    return frozenset(node for e in elements for node in e.nodes) - joined - {GROUND}


def _terminals(
    elements: Sequence[Element], ties: Mapping[str, Tie], helper_nodes: Collection[str]
) -> tuple[str, str, str, list[str]]:
    """The channel's drain, gate and source, and every node whose voltage drives a current between drain and source."""

    def pin_of(node: str) -> str:
        return ties[node].pin if node in ties else ""

    sources = [e for e in elements if isinstance(e, Transconductance) and {pin_of(e.a), pin_of(e.b)} == {"d", "s"}]
    sources.sort(key=lambda e: e.plus in helper_nodes)
    sensed = {e: _sensed(e, elements, helper_nodes) for e in sources}
    for e, nodes in sensed.items():
        if gate := next((node for node in nodes if pin_of(node) == "g"), None):
            drain, source = (e.a, e.b) if pin_of(e.a) == "d" else (e.b, e.a)
            return drain, gate, source, [node for nodes in sensed.values() for node in nodes]
    raise NoCard("the circuit has no transconductance from drain to source that the gate drives")


def _sensed(source: ControlledSource, elements: Sequence[Element], helper_nodes: Collection[str]) -> list[str]:
    """The nodes that drive it, traced back through the helper nodes."""
    nodes = [source.plus, source.minus]
    for node in nodes:  # the list grows on the way
        if node not in helper_nodes:
            continue
        for e in elements:
            if isinstance(e, ControlledSource):
                upstream = [e.plus, e.minus] if node in (e.a, e.b) else []
            else:
                upstream = list(e.nodes) if node in e.nodes else []
            nodes += [other for other in upstream if other not in nodes]
    return [node for node in nodes if node not in helper_nodes]


def _around(
    passive: Sequence[Element], terminals: set[str], helper_nodes: Collection[str], varying: Collection[str]
) -> list[Element]:
    """What does not belong to the channel. Elements that meet at a node other than its terminals go together."""
    groups: list[tuple[set[str], list[Element]]] = []
    for element in passive:
        nodes, members = {node for part in element.parts() for node in part.nodes} - terminals, [element]
        if any(node in helper_nodes for node in nodes):
            continue
        for other in [group for group in groups if group[0] & nodes]:
            groups.remove(other)
            nodes, members = nodes | other[0], members + other[1]
        groups.append((nodes, members))
    kept: set[str] = set()
    for nodes, members in groups:
        follows_bias = any(name in varying for member in members for name in member.units)
        if nodes & {GROUND, *PINS} or (nodes and not follows_bias):
            kept.update(member.name for member in members)
    return [e for e in passive if e.name in kept or (isinstance(e, Coupling) and {e.first, e.second} <= kept)]
