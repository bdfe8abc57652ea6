"""A compact transistor in its network, at any size and temperature."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isclose
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real
from rfmodel.circuit import Circuit
from rfmodel.compact.cores import CompactModel
from rfmodel.compact.equations import Equations, Solution
from rfmodel.compact.network import network_of
from rfmodel.compact.operating_points import COMMON_SOURCE, B, D, G, OperatingPoints, S
from rfmodel.compact.scaling import ROOM, UNSTATED, Layout, Ranges, ScalingRule, diffusions, lead_at
from rfmodel.messages import InputError
from rfmodel.simulators.osdi.instance import Instance

__all__ = [
    "COMMON_SOURCE",
    "B",
    "D",
    "G",
    "OperatingPoints",
    "S",
    "Solution",
    "Structure",
    "Transistor",
    "pin_voltages",
]

_BESIDE_ZERO = 1e-5  # volts of vds: BSIM4's capacitances jump at zero itself


class Structure(NamedTuple):
    """What was put under the probes."""

    size: Layout
    kelvin: float = ROOM
    junction: tuple[float, float] | None = None
    """The area and the perimeter of a junction that is measured alone."""


def pin_voltages(vgs: Real | float, vds: Real | float, vbs: Real | float = 0.0, polarity: int = 1) -> Real:
    """``[bias, pin]``, in the order d g s b."""
    drain = np.where(np.abs(vds) < _BESIDE_ZERO, polarity * _BESIDE_ZERO, vds)
    return np.stack(np.broadcast_arrays(np.atleast_1d(drain), vgs, 0.0, vbs), axis=-1)


@dataclass(frozen=True, eq=False)
class Transistor:
    core: CompactModel
    network: Circuit
    """Resistors, capacitors and inductors, around the core as a `Block`."""
    ranges: Ranges
    diffusion: float
    """The length of each source and drain diffusion."""
    laws: Mapping[str, ScalingRule] = field(default_factory=dict)
    """The scaling rules of the network's elements and of the core's parameters."""

    def values(self, size: Layout) -> dict[str, float]:
        """What the scaling rules give at this size."""
        terms = self.ranges.terms(size)
        return {name: rule.at(size, terms) for name, rule in self.laws.items()}

    def geometry(self, structure: Structure) -> dict[str, float]:
        """The instance parameters, as far as the core has them."""
        core, (fingers, width, _) = self.core, structure.size
        geometry = {name: lead_at([rule], structure.size) for name, rule in core.size_parameters.items()}
        for pin, count in zip("ds", diffusions(fingers), strict=True):
            drawn = count * width * self.diffusion, 2 * count * (width + self.diffusion)
            junction = zip((f"a{pin}", f"p{pin}"), structure.junction or drawn, strict=True)
            geometry |= {name: value for name, value in junction if core.takes_junction(name)}
        return geometry

    def check_follows(self, size: Layout) -> None:
        """Raises `InputError` if it differs from the measured size in a dimension that the card does not follow."""
        if self.core.sizing is None:
            return
        for key, asked, measured in zip(Layout._fields, size, self.ranges.least, strict=True):
            if key not in self.core.dimensions and not isclose(asked, measured, rel_tol=1e-6):
                if measured == UNSTATED:
                    raise InputError(f"{key} cannot be set, since the recipe did not state that of the measured device")
                raise InputError(f"{key} cannot be changed, since {self.core.module.name} has no such parameter")

    def solve(
        self,
        structure: Structure,
        pins: Real,
        values: Mapping[str, float] | None = None,
        with_charges: bool = True,
        noise_at: Real | None = None,
        tolerance: float = 1e-11,
        guess: Real | None = None,
    ) -> Solution:
        """The operating point at each row of ``pins``, to ``tolerance`` volts. Raises `Refused`.

        ``values`` take the place of the scaling rules. Without charges there are only currents. ``guess`` is the
        ``voltages`` of an earlier solution at the same pins.
        """
        if values is None:
            values = self.values(structure.size)
        network = network_of(self.network)
        parameters = {name: value for name, value in values.items() if name not in network.names}
        parameters = {**self.core.settings, **parameters, **self.geometry(structure)}
        equations = Equations(network, values, Instance(self.core.module, parameters, structure.kelvin))
        frequencies = () if noise_at is None else noise_at.tolist()
        return equations.solved(pins, with_charges, frequencies, tolerance, guess)
