"""Circuits rewritten in the four elements that every simulator has: R, L, C and a plain transconductance.

Nodes and elements that a rewrite adds are named after the element that they stand for.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from rfmodel.circuit.elements import (
    CONSTANT,
    GROUND,
    Block,
    Capacitor,
    Conductance,
    Element,
    Impedance,
    Inductor,
    Leakage,
    NoiseCurrent,
    Resistor,
    SkinLoss,
    SlowTransconductance,
    Transcapacitance,
    Transconductance,
)
from rfmodel.circuit.graph import Circuit
from rfmodel.circuit.lines import Conductor, Line
from rfmodel.circuit.transmission import TransmissionLine

_PICO = 1e-12  # keeps the helper nodes' voltages near those of the circuit
_NOISE_GAIN = 1e-3  # a noise resistor of kilohms for a source of millisiemens
LEAK = 1e12
"""The resistance, in ohms, that holds a node which would float at DC."""


def plain_elements(circuit: Circuit, order: int, sections: int) -> Circuit:
    return with_plain_sources(with_ladders(with_all_passes(circuit, order), sections))


def with_ladders(circuit: Circuit, sections: int) -> Circuit:
    """Each line as a ladder of pi sections. The error falls with the square of their number."""
    return _rewritten(circuit, lambda e: _ladder(e, sections) if isinstance(e, Line) else [e])


def with_all_passes(circuit: Circuit, order: int) -> Circuit:
    """Each delay as its Pade all-pass of this order, which is stable in a transient and sets no time step."""
    circuit = _rewritten(circuit, lambda e: _waves(e) if isinstance(e, TransmissionLine) else [e])
    return _rewritten(circuit, lambda e: _all_pass(e, order) if isinstance(e, Transconductance) and e.delay else [e])


def with_delay_lines(circuit: Circuit) -> Circuit:
    """Each delay as a matched transmission line, which is exact and short to write, but slows a transient."""
    return _rewritten(circuit, lambda e: _delay_line(e) if isinstance(e, Transconductance) and e.delay else [e])


def with_plain_sources(circuit: Circuit) -> Circuit:
    """Noise, poles and transcapacitances as helper nodes behind transconductances. This is exact."""
    circuit = _rewritten(circuit, lambda e: _noisy_conductance(e) if isinstance(e, Leakage) else [e])
    circuit = _rewritten(circuit, lambda e: _low_pass(e) if isinstance(e, SlowTransconductance) else [e])
    circuit = _rewritten(circuit, lambda e: _skin_chain(e) if isinstance(e, SkinLoss) else [e])
    circuit = _rewritten(circuit, lambda e: _noise_resistor(e) if isinstance(e, NoiseCurrent) else [e])
    return _rewritten(circuit, lambda e: _differentiator(e) if isinstance(e, Transcapacitance) else [e])


def with_leaks(circuit: Circuit) -> Circuit:
    """A `LEAK` to ground from each group of nodes that no resistor, inductor or block ties to it."""
    groups = {node: {node} for node in (GROUND, *circuit.ports, *circuit.grounded, *circuit.wired_nodes)}
    ties = [element.nodes for element in circuit.elements if isinstance(element, Impedance | Block)]
    for nodes in [(GROUND, *circuit.grounded), *ties]:
        joined = set().union(*(groups[node] for node in nodes))
        groups.update(dict.fromkeys(joined, joined))
    firsts = [next(node for node in groups if node in group) for group in groups.values()]
    return circuit.adding(
        Resistor(f"Rleak_{node}", node, GROUND, follows=CONSTANT, scale=LEAK)
        for node in dict.fromkeys(firsts)
        if node != GROUND
    )


def _rewritten(circuit: Circuit, rewrite: Callable[[Element], list[Element]]) -> Circuit:
    return replace(circuit, elements=tuple(new for element in circuit.elements for new in rewrite(element)))


def _ladder(line: Line, sections: int) -> list[Element]:
    def taps(conductor: Conductor) -> list[str]:
        inner = (
            f"{conductor.resistance}_tap{k}" if conductor.resistance else conductor.near for k in range(1, sections)
        )
        return [conductor.near, *inner, conductor.far]

    elements: list[Element] = []
    for conductor in (line.upper, line.lower):
        for k, (a, b) in enumerate(pairwise(taps(conductor)), 1):
            if resistance := conductor.resistance:
                elements.append(Resistor(f"{resistance}_{k}", a, b, follows=resistance, scale=1 / sections))
            if capacitance := conductor.capacitance:
                elements.append(Capacitor(f"{capacitance}_{k}", a, b, follows=capacitance, scale=sections))
    for k, (a, b) in enumerate(zip(taps(line.upper), taps(line.lower), strict=True)):
        share = (0.5 if k in (0, sections) else 1) / sections
        elements.append(Capacitor(f"{line.name}_{k}", a, b, follows=line.parameter, scale=share * line.scale))
    return elements


def _all_pass(source: Transconductance, order: int) -> list[Element]:
    """``exp(-s tau) = 2 / (1 + tanh(s tau / 2)) - 1``, with the tanh as an LC ladder: its continued fraction."""
    name, delay = source.name, source.delay or ""
    taps = [f"{name}_delay{k}" for k in range(order // 2 + 1)] + [GROUND]
    ladder = [
        (Inductor if k % 2 else Capacitor)(
            f"{name}_{delay}{k + 1}",
            taps[(k + 1) // 2],
            GROUND if k % 2 else taps[k // 2 + 1],
            follows=delay,
            scale=1 / (4 * k + 2),
        )
        for k in range(order)
    ]
    plain = replace(source, delay=None, follows=source.parameter)
    return [
        _unit_source(f"{name}_sense", taps[0], source.plus, source.minus),
        Conductance(f"{name}_load", taps[0], GROUND, follows=CONSTANT),
        *ladder,
        replace(plain, plus=taps[0], minus=GROUND, scale=2 * source.scale),
        replace(plain, name=f"{name}_direct", scale=-source.scale),
    ]


def _unit_source(name: str, into: str, plus: str, minus: str = GROUND, gain: float = 1.0) -> Transconductance:
    return Transconductance(name, GROUND, into, plus, minus, follows=CONSTANT, scale=gain)


def _delay_line(source: Transconductance) -> list[Element]:
    name, near, far = source.name, f"{source.name}_now", f"{source.name}_late"
    return [
        _unit_source(f"{name}_sense", near, source.plus, source.minus, 2.0),
        Conductance(f"{name}_match", near, GROUND, follows=CONSTANT),
        TransmissionLine(f"{name}_delay", near, far, GROUND, source.delay or "", follows=CONSTANT),
        Conductance(f"{name}_load", far, GROUND, follows=CONSTANT),
        replace(source, plus=far, minus=GROUND, delay=None),
    ]


def _waves(line: TransmissionLine) -> list[Element]:
    """By the method of characteristics (Branin, 1967), with a node for each wave and for each end's current.

    At each end, I = (V - arriving) / Z0 and leaving = 2 V - arriving. What leaves one end arrives at the other.
    """
    elements: list[Element] = []
    for end, other, node in (("near", "far", line.a), ("far", "near", line.b)):
        arriving, leaving, current = (f"{line.name}_{end}_{role}" for role in ("in", "out", "current"))
        elements += [
            replace(_unit_source(arriving, arriving, f"{line.name}_{other}_out"), delay=line.delay),
            Conductance(f"{arriving}_end", arriving, GROUND, follows=CONSTANT),
            _unit_source(f"{leaving}_sense", leaving, node, line.reference, 2.0),
            _unit_source(f"{leaving}_less", leaving, arriving, gain=-1.0),
            Conductance(f"{leaving}_load", leaving, GROUND, follows=CONSTANT),
            _unit_source(f"{current}_sense", current, node, line.reference),
            _unit_source(f"{current}_less", current, arriving, gain=-1.0),
            Conductance(f"{current}_load", current, GROUND, follows=line.parameter, scale=line.scale),
            Transconductance(current, node, line.reference, current, GROUND, follows=CONSTANT),
        ]
    return elements


def _noisy_conductance(leak: Leakage) -> list[Element]:
    value: dict[str, Any] = {"follows": leak.parameter, "scale": leak.scale}
    return [
        Conductance(leak.name, leak.a, leak.b, **value),
        NoiseCurrent(f"{leak.name}_thermal", leak.a, leak.b, **value),
    ]


def _low_pass(source: SlowTransconductance) -> list[Element]:
    name, node = source.name, f"{source.name}_slow"
    return [
        _unit_source(f"{name}_sense", node, source.plus, source.minus),
        Conductance(f"{name}_load", node, GROUND, follows=CONSTANT),
        Capacitor(f"{name}_time", node, GROUND, follows=source.time),
        Transconductance(name, source.a, source.b, node, GROUND, follows=source.parameter, scale=source.scale),
    ]


def _skin_chain(skin: SkinLoss) -> list[Element]:
    taps = [skin.a, *(f"{skin.name}_tap{k}" for k in range(1, len(skin.sections))), skin.b]
    elements: list[Element] = []
    for k, ((share, time), (a, b)) in enumerate(zip(skin.sections, pairwise(taps), strict=True), 1):
        elements.append(Inductor(f"{skin.name}_L{k}", a, b, follows=skin.parameter, scale=skin.scale * share * time))
        elements.append(Resistor(f"{skin.name}_{k}", a, b, follows=skin.parameter, scale=skin.scale * share))
    return elements


def _noise_resistor(source: NoiseCurrent) -> list[Element]:
    """A resistor's open-circuit noise voltage, copied into the circuit."""
    name, node = source.name, f"{source.name}_noise"
    gain = _NOISE_GAIN * (_PICO if source.rising else 1)
    copy = Transcapacitance if source.rising else Transconductance
    elements: list[Element] = [
        Resistor(name, node, GROUND, follows=source.parameter, scale=source.scale / gain**2),
        copy(f"{name}_out", source.a, source.b, node, GROUND, follows=CONSTANT, scale=gain),
    ]
    if source.induces:
        if source.rising:
            raise ValueError("only a white source can induce another")
        tau, a, b = source.induces
        elements.append(Transcapacitance(tau, a, b, node, GROUND, scale=-gain))
    return elements


def _differentiator(source: Transcapacitance) -> list[Element]:
    name, node = source.name, f"{source.name}_slope"
    return [
        _unit_source(f"{name}_sense", node, source.plus, source.minus),
        Inductor(f"{name}_slope", node, GROUND, follows=CONSTANT, scale=_PICO),
        Transconductance(name, source.a, source.b, node, GROUND, follows=source.parameter, scale=-source.scale / _PICO),
    ]
