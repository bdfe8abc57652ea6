"""The fast solver: inner nodes eliminated in a fixed sparse order, traced on symbols.

A node that hangs by one resistor or inductor is folded into the node at its other end through
1 / (1 + Y Z), which never divides by Z: a zero or tiny impedance costs no accuracy.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import Any

from rfmodel.circuit.elements import GROUND
from rfmodel.circuit.equations import PORT_LOAD, Solution, Stamp, Unknown
from rfmodel.circuit.graph import Circuit
from rfmodel.circuit.tape import Symbol, Tape

_INVERSION_COST = 8


class _Matrix:
    """A sparse matrix whose pattern is kept symmetric."""

    def __init__(self) -> None:
        self.rows: dict[str, dict[str, Any]] = defaultdict(dict)

    def add(self, row: str, column: str, value: Any) -> None:
        if GROUND not in (row, column):
            self.rows[row][column] = self.rows[row].get(column, 0) + value
            self.rows[column].setdefault(row, 0)

    def remove(self, node: str) -> tuple[Any, dict[str, Any], dict[str, Any]]:
        """Its diagonal entry, its row and its column."""
        row = self.rows.pop(node, {})
        diagonal = row.pop(node, 0)
        return diagonal, row, {other: self.rows[other].pop(node) for other in row}


@dataclass(frozen=True)
class _Fold:
    """One eliminated node: ``v = through * v_parent - impedance * sum(row * v)``."""

    node: str
    diagonal: Any
    row: dict[str, Any]
    column: dict[str, Any]
    impedance: Any
    through: Any = 0
    parent: str = GROUND
    stamp: int | None = None


class _Reduction:
    """The matrix, and the impedances that are not yet in it, as inner nodes go."""

    def __init__(self, stamps: list[Stamp], coefficients: list[Symbol], tape: Tape) -> None:
        self.stamps, self.coefficients, self.tape = stamps, coefficients, tape
        self.matrix = _Matrix()
        self.impedances: dict[str, dict[int, str]] = defaultdict(dict)
        """For each node, its impedances' stamps and their other ends."""
        self.inverted: dict[int, Any] = {}
        """The admittances of the impedances that could not be folded."""
        for number, stamp in enumerate(stamps):
            a, b = stamp.flow
            if not stamp.is_impedance:
                self._stamp(number, coefficients[number])
            elif a == b:
                self.inverted[number] = 0
            else:
                self.impedances[a][number], self.impedances[b][number] = b, a

    def _stamp(self, number: int, value: Any) -> None:
        for row, column, sign in self.stamps[number].cells():
            self.matrix.add(row, column, sign * value)

    def _take(self, node: str, number: int) -> str:
        other = self.impedances[node].pop(number)
        del self.impedances[other][number]
        return other

    def invert_impedances(self, node: str, keep: int = 0) -> None:
        for number in list(self.impedances[node])[keep:]:
            self._take(node, number)
            self.inverted[number] = self.tape.guard(self.tape.reciprocal(self.coefficients[number]))
            self._stamp(number, self.inverted[number])

    def cost(self, node: str) -> int:
        """Its neighbours, which eliminating it joins up. Inverting an impedance is a last resort."""
        return len(self.matrix.rows[node]) + _INVERSION_COST * max(len(self.impedances[node]) - 1, 0)

    def fold(self, node: str) -> _Fold:
        tape, matrix = self.tape, self.matrix
        self.invert_impedances(node, keep=1)
        diagonal, row, column = matrix.remove(node)
        if self.impedances[node]:
            (stamp,) = self.impedances[node]
            parent, impedance = self._take(node, stamp), self.coefficients[stamp]
            through = tape.guard(tape.reciprocal(diagonal * impedance + 1))
            fold = _Fold(node, diagonal, row, column, impedance * through, through, parent, stamp)
            if self.stamps[stamp].may_be_huge:
                for value in (*row.values(), *column.values()):
                    tape.guard(value * fold.impedance)
            matrix.add(parent, parent, diagonal * through)
            for other in row:
                matrix.add(other, parent, column[other] * through)
                matrix.add(parent, other, row[other] * through)
        else:
            fold = _Fold(node, diagonal, row, column, tape.reciprocal(diagonal))
            for value in (*row.values(), *column.values(), diagonal or 1):
                tape.guard(value * fold.impedance)
        for i in row:
            for j in row:
                matrix.add(i, j, -_sandwich(column[i], fold.impedance, row[j]))
        return fold

    def eliminate(self, nodes: Sequence[str]) -> list[_Fold]:
        """Cheapest first."""
        order = {node: position for position, node in enumerate(nodes)}
        queue = sorted((self.cost(node), position) for node, position in order.items())
        folds = []
        while queue:
            cost, position = heappop(queue)
            if nodes[position] in order and cost == self.cost(nodes[position]):
                del order[nodes[position]]
                folds.append(fold := self.fold(nodes[position]))
                for neighbour in order.keys() & {fold.parent, *fold.row}:
                    heappush(queue, (self.cost(neighbour), order[neighbour]))
        return folds


def solve(circuit: Circuit, stamps: list[Stamp], coefficients: list[Symbol], tape: Tape) -> Solution:
    reduction = _Reduction(stamps, coefficients, tape)
    folds = reduction.eliminate(circuit.inner_nodes)
    for port in circuit.ports:
        reduction.invert_impedances(port)
    ports = circuit.ports
    admittance = [[reduction.matrix.rows[row].get(column, 0) for column in ports] for row in ports]
    response = _loaded_inverse(admittance, tape)

    def unknowns(port: int, transposed: bool) -> dict[Unknown, Any]:
        known: dict[Unknown, Any] = {
            node: response[port][i] if transposed else response[i][port] for i, node in enumerate(ports)
        }
        for fold in reversed(folds):
            injected = -sum(y * known[node] for node, y in (fold.column if transposed else fold.row).items())
            parent = known.get(fold.parent, 0)
            known[fold.node] = fold.through * parent + fold.impedance * injected
            if fold.stamp is not None:
                towards_parent = fold.through * (injected - fold.diagonal * parent)
                known[fold.stamp] = towards_parent if stamps[fold.stamp].flow[0] == fold.node else -towards_parent
        for number, value in reduction.inverted.items():
            a, b = stamps[number].flow
            known[number] = value * (known.get(a, 0) - known.get(b, 0))
        return known

    forward, adjoint = ([unknowns(port, transposed) for port in range(len(ports))] for transposed in (False, True))
    return Solution(stamps, forward, adjoint, admittance)


def _loaded_inverse(admittance: list[list[Any]], tape: Tape) -> list[list[Any]]:
    """By the sweep operator, which keeps the symmetric part symmetric, so that the tape finds it once."""
    ports = range(len(admittance))
    # Sweeping negates, so start from the negated matrix.
    a = [[-(admittance[i][j] + (PORT_LOAD if i == j else 0)) for j in ports] for i in ports]
    for k in sorted(ports, key=lambda k: sum(a[k][i] != a[i][k] for i in ports)):
        pivot = tape.guard(tape.reciprocal(a[k][k]))
        a = [
            [
                -pivot
                if i == j == k
                else a[i][j] * pivot
                if k in (i, j)
                else a[i][j] - _sandwich(a[i][k], pivot, a[k][j])
                for j in ports
            ]
            for i in ports
        ]
    return a


def _sandwich(left: Any, middle: Any, right: Any) -> Any:
    """The product, in an order that does not depend on which side is which."""
    if isinstance(left, Symbol) and isinstance(right, Symbol) and right.step < left.step:
        left, right = right, left
    return left * middle * right
