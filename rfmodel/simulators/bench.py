"""A test bench that holds many instances of one card, in no simulator's language.

Each port has a noiseless 50 ohm load, and a current that follows its pin's drive node. All instances share the four
drives, so four AC analyses give the S-parameters of every one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, log10

import numpy as np

from rfmodel.arrays import Z0, Complex, Real
from rfmodel.circuit import PINS
from rfmodel.simulators.process import Plot, vector


@dataclass(frozen=True)
class Sweep:
    """Whole decades that end at ``stop``, so that every simulator takes the same points."""

    stop: float
    decades: int
    per_decade: int = 3

    @classmethod
    def over(cls, band: tuple[float, float]) -> "Sweep":
        low, high = band
        return cls(high, max(1, ceil(log10(high / max(low, high * 1e-9)))))

    @property
    def start(self) -> float:
        return self.stop / 10**self.decades


@dataclass(frozen=True)
class Trial:
    """One instance. The pins that are not its ports are grounded."""

    parameters: Mapping[str, float]
    ports: tuple[str, ...]
    source: tuple[float, float] = (1 / Z0, 0.0)
    """The conductance and the capacitance that load its gate."""
    copies: int = 1
    """Its multiplier, ``m``."""


@dataclass(frozen=True)
class Bench:
    name: str
    """The subcircuit or module."""
    trials: tuple[Trial, ...]
    noise_trials: tuple[Trial, ...]
    """Those whose noise is taken at the drain."""
    sweep: Sweep


@dataclass(frozen=True, eq=False)
class Response:
    frequency: Real
    results: Sequence[Complex]
    """For each trial, S ``[frequency, port, port]`` or the noise at its drain in V^2/Hz."""


@dataclass(frozen=True)
class Wiring:
    """The lines of a bench as (nodes, value), for a simulator to spell."""

    instances: list[tuple[str, str]]
    transconductances: list[tuple[str, float]]
    capacitors: list[tuple[str, float]]
    probes: list[str]


def assignments(parameters: Mapping[str, float]) -> str:
    return " ".join(f"{key}={float(value)!r}" for key, value in parameters.items())


def wire(trials: Sequence[Trial]) -> Wiring:
    wiring = Wiring([], [], [], [])
    for k, trial in enumerate(trials):
        nodes = " ".join(f"{pin}{k}" if pin in trial.ports else "0" for pin in PINS)
        wiring.instances.append((nodes, assignments(trial.parameters)))
        for pin in trial.ports:
            node, (conductance, capacitance) = f"{pin}{k}", trial.source if pin == "g" else (1 / Z0, 0.0)
            wiring.transconductances.append((f"{node} 0 {node} 0", conductance))
            wiring.transconductances.append((f"0 {node} drive_{pin} 0", 2 / Z0))
            wiring.capacitors.extend([(f"{node} 0", capacitance)] if capacitance else [])
            wiring.probes.append(node)
    return wiring


def scattering(trials: Sequence[Trial], plots: Sequence[Plot]) -> Response:
    """From one AC analysis for each of `PINS`, with that pin's drive at one volt."""
    driven = dict(zip(PINS, plots, strict=True))
    volts = [
        np.array([[vector(driven[into], f"{out}{k}") for into in trial.ports] for out in trial.ports])
        for k, trial in enumerate(trials)
    ]
    return Response(vector(plots[0], "frequency").real, [np.moveaxis(v, -1, 0) - np.eye(len(v)) for v in volts])
