"""A circuit's nodal equations, and what a solver returns for them.

Admittances are in units of 2 / Z0 and each port is loaded with Z0. A unit current into port j then gives port
voltages that are column j of S + I.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rfmodel.arrays import Z0
from rfmodel.circuit.elements import CONSTANT, GROUND, Impedance, Pair
from rfmodel.circuit.graph import Circuit

UNIT_IMPEDANCE = Z0 / 2
PORT_LOAD = 0.5

Unknown = str | int
"""A node's voltage, or by its stamp's number the current through an impedance."""


class Stamp(NamedTuple):
    part: int
    flow: Pair
    drive: Pair
    is_impedance: bool
    may_be_huge: bool = False
    """A constant impedance may be a leak of teraohms, which is no pivot for a node that nothing else holds."""

    def cells(self) -> list[tuple[str, str, int]]:
        """Row, column and sign of its entries in the nodal admittance matrix."""
        return [
            (row, column, row_sign * column_sign)
            for row, row_sign in zip(self.flow, (1, -1), strict=True)
            for column, column_sign in zip(self.drive, (1, -1), strict=True)
            if GROUND not in (row, column)
        ]


def stamps_of(circuit: Circuit) -> list[Stamp]:
    def tied(pair: Pair) -> Pair:
        a, b = (GROUND if node in circuit.grounded else node for node in pair)
        return a, b

    return [
        Stamp(number, tied(flow), tied(drive), isinstance(part, Impedance), part.parameter == CONSTANT)
        for number, part in enumerate(circuit.parts)
        for flow, drive in part.stamps
    ]


@dataclass(frozen=True)
class Solution:
    """Symbols or arrays. For each driven port, every unknown of the equations and of their transpose."""

    stamps: Sequence[Stamp]
    forward: Sequence[dict[Unknown, Any]]
    adjoint: Sequence[dict[Unknown, Any]]
    port_admittance: Sequence[Sequence[Any]]

    def drive(self, stamp: int, port: int) -> Any:
        """What the stamp's coefficient multiplies when this port is driven."""
        return self._across(self.forward[port], stamp, self.stamps[stamp].drive)

    def reach(self, stamp: int, port: int) -> Any:
        """How much a source in this stamp shows at this port."""
        return self._across(self.adjoint[port], stamp, self.stamps[stamp].flow)

    def _across(self, unknowns: dict[Unknown, Any], stamp: int, pair: Pair) -> Any:
        if self.stamps[stamp].is_impedance:
            return unknowns[stamp]
        return unknowns.get(pair[0], 0) - unknowns.get(pair[1], 0)
