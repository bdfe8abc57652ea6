"""A circuit at one set of values, as plain SPICE elements with numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rfmodel.circuit import (
    CONSTANT,
    GROUND,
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
from rfmodel.circuit.lumped import with_delay_lines, with_ladders, with_leaks, with_plain_sources
from rfmodel.printing.names import Names, checked_name
from rfmodel.printing.templating import template

_LETTERS = {Resistor: "R", Inductor: "L", Capacitor: "C", Coupling: "K", TransmissionLine: "T"}
_SHORT = 1e-5
"""In ohms. A smaller resistance would cost a simulator more digits than it adds."""
_NO_DELAY = 1e-18


def plain_netlist(
    name: str, circuit: Circuit, values: Mapping[str, float], header: Sequence[str], sections: int = 0
) -> str:
    """Each distributed RC line becomes a ladder of so many ``sections``."""
    instant = [
        replace(e, delay=None) if isinstance(e, Transconductance) and e.delay and values[e.delay] < _NO_DELAY else e
        for e in circuit.elements
    ]
    plain = with_plain_sources(with_ladders(replace(circuit, elements=tuple(instant)), sections))
    plain = with_leaks(with_delay_lines(plain))
    names, node_names = Names(), Names(circuit.ports)
    nodes = {node: node for node in circuit.ports} | {node: node_names.new(node) for node in plain.wired_nodes}
    nodes |= dict.fromkeys((GROUND, *circuit.grounded), GROUND)
    printed = {e.name: names.new(e.name, _letter(e, values)) for e in plain.elements}
    lines = [" ".join([printed[e.name], *_words(e, values, nodes, printed)]) for e in plain.elements]
    uses = Counter(e.parameter for e in plain.elements)
    helpers = [
        printed[e.name] for e in plain.elements if e.parameter == CONSTANT or uses[e.parameter] > 1 or e.scale > 1e5
    ]
    return template("spice/plain.j2").render(
        name=checked_name(name),
        pins=circuit.ports,
        header=[text for text in header if text],
        fixed=helpers,
        lines=lines,
    )


def _letter(element: Element, values: Mapping[str, float]) -> str:
    if isinstance(element, Resistor) and abs(element.value(values)) < _SHORT:
        return "V"
    return _LETTERS.get(type(element), "G")


def _words(
    element: Element, values: Mapping[str, float], nodes: Mapping[str, str], names: Mapping[str, str]
) -> list[str]:
    value = f"{element.value(values) + 0.0:.12g}"
    if isinstance(element, Coupling):
        return [names[element.first], names[element.second], value]
    if isinstance(element, TransmissionLine):
        ends = (nodes[node] for node in (element.a, element.reference, element.b, element.reference))
        return [*ends, f"Z0={value}", f"TD={max(values[element.delay], _NO_DELAY):.12g}"]
    flow, control = element.stamps[0]
    ends = (nodes[node] for node in (flow + control if isinstance(element, Conductance | Transconductance) else flow))
    return [*ends, "0" if _letter(element, values) == "V" else value]
