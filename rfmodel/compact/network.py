"""The linear network around a compact model, as the matrices of modified nodal analysis."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from rfmodel.arrays import BOLTZMANN, Index, Real
from rfmodel.circuit import GROUND, PINS, Block, Capacitor, Circuit, Inductor, Resistor


class Network:
    """Its unknowns are the voltages of the pins and of the inner nodes, then the inductors' currents."""

    def __init__(self, circuit: Circuit) -> None:
        (block,) = (element for element in circuit.elements if isinstance(element, Block))
        self.names = frozenset(circuit.units)
        self._resistors = [element for element in circuit.elements if isinstance(element, Resistor)]
        self._capacitors = [element for element in circuit.elements if isinstance(element, Capacitor)]
        self._inductors = [element for element in circuit.elements if isinstance(element, Inductor)]
        nodes = [*PINS, *circuit.wired_nodes]
        self.node_count = len(nodes)
        self.size = len(nodes) + len(self._inductors)
        self._place = {node: k for k, node in enumerate(nodes)} | {GROUND: -1}
        self.terminals = [self._place[node] for node in block.terminals]
        """Where the core is connected."""

    def matrices(self, values: Mapping[str, float], size: int) -> tuple[Real, Real]:
        """G and C, among so many unknowns."""
        conductances, capacitances = np.zeros((2, size + 1, size + 1))  # the last row and column are ground's
        place = self._place
        for resistor in self._resistors:
            _stamp(conductances, place[resistor.a], place[resistor.b], 1 / resistor.value(values))
        for capacitor in self._capacitors:
            _stamp(capacitances, place[capacitor.a], place[capacitor.b], capacitor.value(values))
        for branch, inductor in enumerate(self._inductors, self.node_count):  # va - vb - jωL i = 0
            a, b = place[inductor.a], place[inductor.b]
            conductances[a, branch] = conductances[branch, a] = 1
            conductances[b, branch] = conductances[branch, b] = -1
            capacitances[branch, branch] = -inductor.value(values)
        return conductances[:-1, :-1], capacitances[:-1, :-1]

    @property
    def source_nodes(self) -> Index:
        """The two nodes of each resistor's noise current. Ground is -1."""
        return np.array([(self._place[r.a], self._place[r.b]) for r in self._resistors], int).reshape(-1, 2)

    def densities(self, values: Mapping[str, float], kelvin: float) -> Real:
        """4kT / R, of each resistor."""
        return np.array([4 * BOLTZMANN * kelvin / resistor.value(values) for resistor in self._resistors])


@cache
def network_of(circuit: Circuit) -> Network:
    return Network(circuit)


def _stamp(matrix: Real, a: int, b: int, admittance: float) -> None:
    matrix[a, a] += admittance
    matrix[b, b] += admittance
    matrix[a, b] -= admittance
    matrix[b, a] -= admittance
