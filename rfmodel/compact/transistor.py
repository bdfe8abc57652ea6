"""A compact transistor in its network: the operating point at many biases at once, and S and noise around it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import BOLTZMANN, Complex, Index, Real
from rfmodel.circuit import PINS, Block, Capacitor, Circuit, Resistor
from rfmodel.compact.cores import CompactModel
from rfmodel.compact.scaling import ROOM, Layout, Ranges, ScalingRule, diffusions
from rfmodel.deembed.noise import chain_from_y_form, parameters_from_chain
from rfmodel.measurement import NoiseParameters
from rfmodel.simulators.osdi.module import Instance, Refused

D, G, S, B = range(4)
COMMON_SOURCE = (G, D)
_BESIDE_ZERO = 1e-5  # volts of vds: BSIM4's capacitances jump at zero itself
_NEVER_ZERO = 1e-13  # volts of vbs: at exactly zero, the compiled BSIM4 loses its junctions' capacitance
_MOST_STEPS, _LARGEST_STEP = 80, 0.5
_LEAK = 1e-18  # siemens, so that a node which only capacitors hold has a DC voltage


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
class OperatingPoints:
    """Arrays run over the biases, then over the nodes: the pins, the network's, and the core's own."""

    voltages: Real
    currents: Real
    """Into the pins."""
    conductances: Real
    capacitances: Real
    source_nodes: Index
    densities: Real
    """Of the noise sources, ``[bias, frequency, source]``."""

    def _reduced(self, frequency: Real, ports: Sequence[int]) -> tuple[Complex, Complex]:
        """Y = Ypp - T Yip with T = Ypi Yii⁻¹, which also takes currents at the inner nodes to the ports. And T."""
        kept, count = [*ports, *range(len(PINS), self.voltages.shape[1])], len(ports)
        g, c = (matrix[:, kept][:, :, kept][:, None] for matrix in (self.conductances, self.capacitances))
        y = g + 2j * np.pi * frequency[:, None, None] * c
        transfer = np.linalg.solve(y[..., count:, count:].mT, y[..., :count, count:].mT).mT
        through = sum(transfer[..., :, k, None] * y[..., None, count + k, :count] for k in range(len(kept) - count))
        return y[..., :count, :count] - through, transfer

    def admittance(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> Complex:
        """``[bias, frequency, port, port]``, with the other pins at AC ground."""
        return self._reduced(frequency, ports)[0]

    def noise_currents(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> tuple[Complex, Complex]:
        """Y, and the correlation of the short-circuit noise currents, at the frequencies that were asked for."""
        y, transfer = self._reduced(frequency, ports)
        paths = np.zeros((*y.shape[:-1], self.voltages.shape[1] + 1), complex)
        paths[..., list(ports)], paths[..., len(PINS) : -1] = np.eye(len(ports)), -transfer
        each = paths[..., self.source_nodes[:, 0]] - paths[..., self.source_nodes[:, 1]]
        return y, each * np.abs(self.densities)[:, :, None] @ each.conj().mT

    def noise_parameters(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> NoiseParameters:
        y, currents = self.noise_currents(frequency, ports)
        with np.errstate(all="ignore"):
            return parameters_from_chain(frequency, chain_from_y_form(currents, y))


@dataclass(frozen=True, eq=False)
class Transistor:
    core: CompactModel
    network: Circuit
    """Resistors and capacitors, around the core as a `Block`."""
    ranges: Ranges
    diffusion: float
    """The length of each source and drain diffusion."""
    laws: Mapping[str, ScalingRule] = field(default_factory=dict)
    """Of the network's elements and of the core's parameters."""

    def values(self, size: Layout) -> dict[str, float]:
        terms = self.ranges.terms(size)
        return {name: law.at(size, terms) for name, law in self.laws.items()}

    def geometry(self, structure: Structure) -> dict[str, float]:
        """The instance parameters, as far as the core has them."""
        fingers, width, length = structure.size
        found = {"w": fingers * width, "l": length, "nf": fingers}
        for pin, count in zip("ds", diffusions(fingers), strict=True):
            area, perimeter = structure.junction or (
                count * width * self.diffusion,
                2 * count * (width + self.diffusion),
            )
            found |= {f"a{pin}": area, f"p{pin}": perimeter}
        known = self.core.module.numbers
        return {name: value for name, value in found.items() if name in known and name not in self.core.settings}

    @cached_property
    def _nodes(self) -> list[str]:
        return [*PINS, *self.network.inner_nodes]

    @cached_property
    def _wiring(self) -> tuple[list[int], list[tuple[str, bool, int, int]]]:
        """The core's terminals; and each element's name, whether it is a resistor, and its nodes."""
        (block,) = (e for e in self.network.elements if isinstance(e, Block))
        parts = [e for e in self.network.elements if isinstance(e, Resistor | Capacitor)]
        place = self._nodes.index
        return list(map(place, block.terminals)), [
            (e.name, isinstance(e, Resistor), place(e.a), place(e.b)) for e in parts
        ]

    def solve(
        self,
        structure: Structure,
        pins: Real,
        values: Mapping[str, float] | None = None,
        with_charges: bool = True,
        noise_at: Real | None = None,
        tolerance: float = 1e-11,
        guess: Real | None = None,
    ) -> OperatingPoints:
        """By Newton's method on the inner nodes, until no step is above ``tolerance`` volts."""
        values = self.values(structure.size) if values is None else values
        (terminals, parts), units = self._wiring, self.network.units
        own = {name: value for name, value in values.items() if name not in units}
        instance = Instance.of(
            self.core.module, {**self.core.settings, **own, **self.geometry(structure)}, structure.kelvin
        )
        first = len(self._nodes)
        size = first + instance.count - len(terminals)
        nodes = np.array([*terminals, *range(first, size)])
        passive = np.zeros((2, size, size))
        for name, is_resistor, a, b in parts:
            value = 1 / values[name] if is_resistor else values[name]
            passive[1 - is_resistor, (a, b, a, b), (a, b, b, a)] += value, value, -value, -value

        inner, frequencies = slice(len(PINS), None), () if noise_at is None else tuple(noise_at.tolist())
        volts = np.zeros((len(pins), size))
        volts[:, : len(PINS)], volts[:, inner.start : first] = pins, pins[:, [B]]
        volts[:, terminals] = pins + _NEVER_ZERO * np.eye(len(PINS))[B]
        if guess is not None and guess.shape == volts.shape:
            volts = guess.copy()
        for _ in range(_MOST_STEPS):
            stamps = instance.stamps(volts[:, nodes], with_charges, frequencies)
            currents, g = volts @ passive[0], np.repeat(passive[:1], len(volts), axis=0)
            currents[:, nodes] += stamps.currents
            g[:, nodes[:, None], nodes] += stamps.conductances
            if not np.isfinite(g).all():
                raise Refused("its equations are not finite")
            step = -np.linalg.solve(g[:, inner, inner] + _LEAK * np.eye(size - inner.start), currents[:, inner, None])
            largest = np.abs(step).max(axis=1)
            volts[:, inner] += step[..., 0] * _LARGEST_STEP / np.maximum(largest, _LARGEST_STEP)
            if largest.max() < tolerance:
                break
        else:
            raise Refused("no operating point was found")
        c = np.repeat(passive[1:], len(volts), axis=0)
        c[:, nodes[:, None], nodes] += stamps.capacitances
        resistors = [(name, a, b) for name, is_resistor, a, b in parts if is_resistor]
        thermal = [4 * BOLTZMANN * structure.kelvin / values[name] for name, _, _ in resistors]
        densities = np.concatenate(
            [stamps.noise, np.broadcast_to(thermal, (*stamps.noise.shape[:2], len(thermal)))], -1
        )
        sources = np.vstack([np.append(nodes, size)[instance.source_nodes], *(ends for _, *ends in resistors)])
        at_pins = (currents + (g[:, :, inner] @ step)[..., 0])[:, : len(PINS)]
        return OperatingPoints(volts, at_pins, g, c, sources, densities)
