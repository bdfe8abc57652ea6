"""A card's graph, split into the channel and the network around it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.interface import NoCard
from rfmodel.circuit import GROUND, PINS, Capacitor, Circuit, Element, NoiseCurrent, Resistor, Transconductance
from rfmodel.circuit.elements import ControlledSource, Impedance

GATE_RESISTANCE = "Rgate"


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
    body_effect: float
    """gmb over gm, by least squares over the biases: Σ gm gmb / Σ gm²."""
    plain: tuple[Element, ...] | None = None
    """``fixed`` as a netlist holds it, where that is wanted in its place."""

    @property
    def circuit(self) -> Circuit:
        return Circuit((*(self.plain or self.fixed), self.gate_resistor, *self.junctions), PINS)

    def _tied_to(self, pin: str) -> dict[str, tuple[Impedance, ...]]:
        return _paths(Circuit((*self.fixed, self.gate_resistor), PINS).parts, pin)

    @property
    def series(self) -> tuple[float, float]:
        """The resistances that the drain current meets on the drain's side and on the source's."""
        return self._resistance("d", self.drain), self._resistance("s", self.source)

    def _resistance(self, pin: str, node: str) -> float:
        path = self._tied_to(pin)[node]
        return sum(float(part.value(self.values)) for part in path if isinstance(part, Resistor))

    def with_junctions(self, names: Collection[str]) -> "Network":
        """The other junctions become plain capacitors."""
        plain = tuple(e for e in self.junctions if e.name not in names)
        return replace(self, fixed=self.fixed + plain, junctions=tuple(e for e in self.junctions if e.name in names))

    def with_series_scaled(self, factor: float) -> "Network":
        path = self._tied_to("d")[self.drain] + self._tied_to("s")[self.source]
        scaled = {part.parameter: factor * self.values[part.parameter] for part in path if isinstance(part, Resistor)}
        return replace(self, values={**self.values, **scaled})

    def voltages(self, vgs: Real, vds: Real, current: Real) -> dict[str, Real]:
        """At DC, with source and body grounded: the pins, the channel's nodes, and those that carry no current."""
        at_drain, at_source = self.series
        zero = np.zeros_like(vgs)
        idle = {node: volts for pin, volts in (("g", vgs), ("b", zero)) for node in self._tied_to(pin)}
        pins = {GROUND: zero, "s": zero, "d": vds}
        return idle | pins | {self.drain: vds - at_drain * current, self.source: at_source * current}

    def controls(self, vgs: Real, vds: Real, current: Real) -> tuple[Real, Real, Real]:
        """The channel's own vgs, vds and vbs: vgs - Rs Id, vds - (Rd + Rs) Id and -Rs Id."""
        at_drain, at_source = self.series
        return vgs - at_source * current, vds - (at_drain + at_source) * current, -at_source * current


def network_of(circuit: Circuit, values: Mapping[str, Real]) -> tuple[Network, float]:
    """With a typical gate resistance. ``values`` run over the biases.

    The channel is the transconductance that the gate drives, and all that depends on bias between its three nodes.
    """
    elements = [element for element in circuit.elements if not isinstance(element, NoiseCurrent)]
    tied = {pin: _paths(circuit.parts, pin) for pin in PINS}
    sources = [e for e in elements if isinstance(e, Transconductance) and e.a in tied["d"] and e.b in tied["s"]]
    by_gate, by_body = (next((e for e in sources if e.plus in tied[pin]), None) for pin in "gb")
    if by_gate is None:
        raise NoCard("the circuit has no transconductance from drain to source that the gate drives")
    drain, gate, source = by_gate.a, by_gate.plus, by_gate.b
    varying = {name for name, value in values.items() if np.ptp(value) > 0}
    around = _around(elements, {drain, gate, source}, varying)
    typical = {name: float(np.median(value)) for name, value in values.items()}
    resistor = next(iter(tied["g"][gate][-1:]), None)
    if isinstance(resistor, Resistor) and resistor in around:
        around.remove(resistor)
        ends, resistance = (resistor.a, resistor.b), float(resistor.value(typical))
    else:
        ends, resistance = (gate, f"{gate}_channel"), 0.0
        gate = ends[1]
    known = {GROUND, drain, source, *PINS, *tied["g"], *tied["b"]}
    junctions = [e for e in around if isinstance(e, Capacitor) and e.parameter in varying and known >= set(e.nodes)]
    gm, gmb = (e.value(values) if e else 0.0 for e in (by_gate, by_body))
    network = Network(
        fixed=tuple(element for element in around if element not in junctions),
        values=typical,
        gate_resistor=Resistor(GATE_RESISTANCE, *ends),
        junctions=tuple(junctions),
        drain=drain,
        gate=gate,
        source=source,
        body=by_body.plus if by_body else source,
        body_effect=max(float(np.sum(gm * gmb) / max(np.sum(gm * gm), 1e-300)), 0.0),
    )
    return network, resistance


def _around(elements: Sequence[Element], terminals: set[str], varying: Collection[str]) -> list[Element]:
    """What does not belong to the channel. Elements that meet at a node other than its terminals go together."""
    passive = [element for element in elements if not isinstance(element, ControlledSource)]
    groups: list[tuple[set[str], list[Element]]] = []
    for element in passive:
        nodes, members = {node for part in element.parts() for node in part.nodes} - terminals, [element]
        for other in [group for group in groups if group[0] & nodes]:
            groups.remove(other)
            nodes, members = nodes | other[0], members + other[1]
        groups.append((nodes, members))
    kept: list[Element] = []
    for nodes, members in groups:
        follows_bias = any(name in varying for member in members for name in member.units)
        if nodes & {GROUND, *PINS} or (nodes and not follows_bias):
            kept += members
    return [element for element in passive if element in kept]


def _paths(parts: Iterable[Element], pin: str) -> dict[str, tuple[Impedance, ...]]:
    """For each node that resistors and inductors tie to the pin, those on the way."""
    links = [(a, b, p) for p in parts if isinstance(p, Impedance) for a, b in ((p.a, p.b), (p.b, p.a))]
    paths: dict[str, tuple[Impedance, ...]] = {pin: ()}
    while further := {b: (*paths[a], part) for a, b, part in links if a in paths and b not in paths}:
        paths |= further
    return paths
