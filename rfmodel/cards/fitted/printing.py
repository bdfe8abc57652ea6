"""A fitted circuit as a netlist, with its interpolation over bias and its scaling rules as formulas."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.fitted.printed_laws import LawWriter
from rfmodel.printing.dialects import dialect_named
from rfmodel.printing.formulas import Formulas
from rfmodel.printing.names import Names, checked_name
from rfmodel.printing.netlist import subcircuit_text
from rfmodel.printing.parts import Part, parts_of

Rewire = Callable[[Sequence[Part], Formulas], list[Part]]
"""Gives other parts in place of the fitted ones, and may define formulas for them."""


def printed(
    card: FittedCard,
    format: str,
    header: Sequence[str],
    rewire: Rewire | None = None,
    parameters: Mapping[str, float] | None = None,
    **block: Any,
) -> str:
    """The subcircuit or module ``card.name``, with the name and the definition of its ``block`` if it has one.

    ``parameters`` are further ones for its instances.
    """
    dialect, name = dialect_named(format), checked_name(card.name)
    circuit, defaults = lumped(card).circuit, {**card.instance_parameters, **(parameters or {})}
    formulas = Formulas(dialect, Names((name, *circuit.ports, *defaults)))
    parts, nodes = parts_of(circuit, LawWriter(card, formulas), formulas)
    if rewire:
        parts = rewire(parts, formulas)
    inner_nodes = [nodes[node] for node in circuit.wired_nodes]
    template = f"{dialect.name}/card.j2"
    return subcircuit_text(template, name, header, defaults, card.fixed_size, formulas, parts, inner_nodes, **block)
