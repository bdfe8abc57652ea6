"""What model QA needs of a model, and the biases at which it is tried."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.transistor import B, G, Structure, pin_voltages

_BELOW_OFF = 0.1  # of the supply


class Points(Protocol):
    """A model at some biases. `OperatingPoints` explains the arrays."""

    @property
    def currents(self) -> Real: ...

    def admittance(self, frequency: Real, ports: Sequence[int] = ...) -> Complex: ...

    def noise_currents(self, frequency: Real, ports: Sequence[int] = ...) -> tuple[Complex, Complex]: ...


class Model(Protocol):
    """A fitted transistor, or a foundry's."""

    def solve(
        self, structure: Structure, pins: Real, *, with_charges: bool = ..., noise_at: Real | None = ...
    ) -> Points:
        """At the voltages ``[bias, pin]``. It may raise `Refused` for a size."""


@dataclass(frozen=True)
class Bench:
    """Its voltages are those of an n-channel device; `pins` turns them."""

    model: Model
    polarity: int
    supply: float
    gate_range: tuple[float, float]
    reverse_body_bias: float
    """The greatest, or zero for a device that has no body."""
    runs_in_ngspice: bool

    @classmethod
    def of(
        cls, model: Model, supply: float, measured: Sequence[Experiment], has_body: bool, runs_in_ngspice: bool
    ) -> Self:
        polarity, volts = (-1, -supply) if supply < 0 else (1, supply)
        gate_range, body = (-_BELOW_OFF * volts, volts), volts / 2
        if biases := [polarity * e.pins for e in measured if e.KIND in ("current", "S")]:
            pins = np.concatenate(biases)
            lowest, highest = float(pins[:, G].min()), float(pins[:, G].max())
            is_depletion_mode = highest < -lowest / 2
            if lowest < highest and (is_depletion_mode or not has_body):
                gate_range = lowest, highest
            body = max(body, min(-float(pins[:, B].min()), volts))
        return cls(model, polarity, volts, gate_range, body if has_body else 0.0, runs_in_ngspice)

    def gates(self, count: int) -> Real:
        return np.linspace(*self.gate_range, count)

    def pins(self, vgs: Real | float, vds: Real | float, vbs: Real | float = 0.0) -> Real:
        return pin_voltages(self.polarity * vgs, self.polarity * vds, self.polarity * vbs, self.polarity)
