"""The transistor inside any network of pads, leads and lines."""

from dataclasses import replace

import numpy as np

from rfmodel.arrays import ByElement, Complex, Real
from rfmodel.circuit import GROUND, Circuit, s_parameters
from rfmodel.measurement.parameters import invert, s_to_y

_FROM_PORTS = np.eye(5)
_FROM_PORTS[2:4, 4] = 1
"""The voltages of g, d and the inner gate, drain and source, from those of g, d, vgs, vds and the inner source."""


def inside_shells(
    circuit: Circuit, terminals: tuple[str, str, str], values: ByElement, y: Complex, frequency: Real
) -> Complex:
    """What lies between the inner gate, drain and source, ``[..., measurement, frequency, 2, 2]``, from the outer Y.

    The shells are a four-port [[A, B], [C, D]] from the pins to the inner ports, so that
    Y = A - B (D + Yi)⁻¹ C, and Yi = C (A - Y)⁻¹ B - D.
    """
    outside, shells = {GROUND, *circuit.ports}, []
    while further := [e for e in circuit.elements if e not in shells and outside.intersection(e.nodes)]:
        shells += further
        outside |= {node for element in further for node in element.nodes} - set(terminals)
    five_port = replace(circuit, elements=tuple(shells), ports=("g", "d", *terminals), grounded=("s", "b"))
    # A small resistance in each path keeps Y finite where the leads are zero.
    floors = {
        name: np.maximum(values[name], 1e-6) if unit == "ohm" else values[name]
        for name, unit in five_port.units.items()
    }
    full = _FROM_PORTS.T @ s_to_y(s_parameters(five_port, floors, frequency)) @ _FROM_PORTS
    four = (full[..., :4, :4] - full[..., :4, 4:] * full[..., 4:, :4] / full[..., 4:, 4:])[..., None, :, :, :]
    return four[..., 2:, :2] @ invert(four[..., :2, :2] - y) @ four[..., :2, 2:] - four[..., 2:, 2:]
