"""The large-signal card as a netlist."""

from dataclasses import replace

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.table.header import header
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.printed_channel import Channel
from rfmodel.circuit import PINS, Circuit, Resistor
from rfmodel.circuit.lumped import plain_elements, with_leaks
from rfmodel.messages import InputError
from rfmodel.printing.dialects import dialect_named
from rfmodel.printing.formulas import Formulas, number
from rfmodel.printing.names import Names, checked_name
from rfmodel.printing.netlist import subcircuit_text
from rfmodel.printing.parts import Numbers, parts_of

_TEMPLATES = {"ngspice": "cards/table/ngspice.j2", "veriloga": "cards/table/veriloga.j2"}
_EARLIER_TEMPLATE = "cards/table/ngspice_before_3.j2"


def large_signal_name(card: FittedCard) -> str:
    """Unless the user gives another."""
    return f"{checked_name(card.name)}_ls"


def with_lines_lumped(card: FittedCard, model: LargeSignal) -> LargeSignal:
    """As the netlists hold it: each line is the same ladder or all-pass as in the small-signal ones."""
    network = model.conduction.network
    fixed = plain_elements(Circuit(network.fixed, PINS), lumped(card).order, lumped(card).sections).elements
    return replace(model, conduction=replace(model.conduction, network=replace(network, plain=fixed)))


def _leaks(circuit: Circuit) -> list[Resistor]:
    """To the source and not to ground, so that the pins' currents add up to zero."""
    added = with_leaks(circuit.seen_from("d", "g", "b")).elements[len(circuit.elements) :]
    return [replace(leak, b="s") for leak in added if isinstance(leak, Resistor)]


def printed(card: FittedCard, model: LargeSignal, format: str, name: str) -> str:
    """The subcircuit or the module with this name."""
    if format not in _TEMPLATES:
        raise InputError(f"the large-signal card has no {format!r} form: choose from {', '.join(_TEMPLATES)}")
    template = _EARLIER_TEMPLATE if format == "ngspice" and model.format_version < 3 else _TEMPLATES[format]
    network = with_lines_lumped(card, model).conduction.network
    circuit = network.circuit
    formulas = Formulas(dialect_named(format), Names((name, *circuit.ports, "pads")))
    passive = Circuit((*(network.plain or ()), *_leaks(circuit)), PINS)
    parts, nodes = parts_of(passive, Numbers(passive.units, network.values, card.pads), formulas)
    nodes |= {node: formulas.names.new(node) for node in circuit.inner_nodes if node not in nodes}
    channel = Channel(model, nodes, formulas.names, controls_are_nodes=format == "ngspice")
    currents, charges = channel.currents(), channel.charges()
    return subcircuit_text(
        template,
        name,
        header(card, model, name),
        {"pads": 1},
        vars(card.default_size),
        formulas,
        parts,
        [*(nodes[node] for node in circuit.inner_nodes), *(state.name for state in channel.states)],
        controls=channel.controls,
        states=channel.states,
        currents=currents,
        charges=charges,
        capacitance=number(model.capacitance),
        elastance=number(1 / model.capacitance),
    )
