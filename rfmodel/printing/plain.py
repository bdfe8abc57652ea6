"""A circuit at one set of values, as plain SPICE elements with numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from rfmodel.circuit import (
    CONSTANT,
    GROUND,
    Capacitor,
    Circuit,
    Conductance,
    Coupling,
    Element,
    Inductor,
    NoiseCurrent,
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


@dataclass
class _Roles:
    """The names of elements, for the comments that tell the custom model how to fit them."""

    fixed: list[str] = field(default_factory=list)
    noise: list[str] = field(default_factory=list)
    tied: dict[str, list[str]] = field(default_factory=dict)
    """By ``parameter=value``."""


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
    noise = _noise_nodes(circuit)
    roles = _Roles()
    uses = Counter(e.parameter for e in plain.elements)
    for e in plain.elements:
        if noise.intersection(e.nodes):
            roles.noise.append(printed[e.name])
        elif e.parameter == CONSTANT:
            roles.fixed.append(printed[e.name])
        elif uses[e.parameter] > 1 or _letter(e, values) == "V":
            # One fitted parameter is spread over several elements, or is so small that it is printed as a short.
            is_zero = _letter(e, values) == "V" or not e.value(values)
            word = f"{e.scale:.12g}*{printed[e.name]}" if is_zero and e.scale != 1 else printed[e.name]
            roles.tied.setdefault(f"{e.parameter}={values[e.parameter] + 0.0:.12g}", []).append(word)
    return template("spice/plain.j2").render(
        name=checked_name(name),
        pins=circuit.ports,
        header=[text for text in header if text],
        roles=roles,
        lines=lines,
    )


def _noise_nodes(circuit: Circuit) -> set[str]:
    """The helper nodes that carry the noise of the circuit's noise sources."""
    sources = tuple(e for e in circuit.elements if isinstance(e, NoiseCurrent))
    noise = replace(circuit, elements=sources)
    return set(with_plain_sources(noise).wired_nodes) - set(noise.wired_nodes)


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
