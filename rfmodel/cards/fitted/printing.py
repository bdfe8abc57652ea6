"""A fitted circuit as a netlist, with its laws as formulas."""

from collections.abc import Sequence

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.fitted.printed_laws import LawWriter
from rfmodel.printing.dialects import dialect_named
from rfmodel.printing.formulas import Formulas
from rfmodel.printing.names import Names, checked_name
from rfmodel.printing.netlist import subcircuit_text
from rfmodel.printing.parts import parts_of


def printed(card: FittedCard, format: str, header: Sequence[str], **block: str) -> str:
    """The subcircuit or module ``card.name``, with the name and the definition of its ``block`` if it has one."""
    dialect, name = dialect_named(format), checked_name(card.name)
    circuit, defaults = lumped(card).circuit, card.instance_parameters
    formulas = Formulas(dialect, Names((name, *circuit.ports, *defaults)))
    parts, nodes = parts_of(circuit, LawWriter(card, formulas), formulas)
    inner_nodes = [nodes[node] for node in circuit.wired_nodes]
    template = f"{dialect.name}/card.j2"
    return subcircuit_text(template, name, header, defaults, card.fixed_size, formulas, parts, inner_nodes, **block)
