"""Tools for the closed-form extractions, which work on arrays ``[measurement, frequency]``."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from rfmodel.arrays import Z0, ByElement, Complex, Mask, Real
from rfmodel.extraction.job import Group, Job
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import invert, times, two_port

Impedance = float | Complex

LEAST_CAPACITANCE = 1e-18
"""Below any transistor's. It keeps the scales finite for data that show no capacitance."""


@dataclass(frozen=True, eq=False)
class Direct:
    """A closed-form extraction: its values, shared or by bias, and the curves over frequency behind them."""

    values: ByElement
    curves: Mapping[Measurement, Mapping[str, Real]] = field(default_factory=dict)


def flattened(job: Job, formulas: Callable[[Group], Mapping[str, Real]]) -> Direct:
    """Evaluate formulas at every bias and frequency, and take each curve's median."""
    curves: dict[Measurement, Mapping[str, Real]] = {}

    def medians(group: Group) -> dict[str, Real]:
        with np.errstate(all="ignore"):
            by_name = formulas(group)
        curves.update({m: {name: rows[k] for name, rows in by_name.items()} for k, m in enumerate(group.members)})
        return {name: middle(rows) for name, rows in by_name.items()}

    return Direct(job.by_bias(medians), curves)


def middle(curves: Real) -> Real:
    """The median over frequency of the finite points, or zero."""
    count = np.isfinite(curves).sum(axis=-1, keepdims=True)
    ordered = np.sort(np.where(np.isfinite(curves), curves, np.inf), axis=-1)
    pair = np.take_along_axis(ordered, np.concatenate([np.maximum(count - 1, 0) // 2, count // 2], axis=-1), axis=-1)
    return np.where(count[..., 0] > 0, pair.mean(axis=-1), 0.0)


def where(valid: Mask, curves: Real) -> Real:
    """The curves where a formula holds; all of a curve if it holds nowhere."""
    return np.where(valid | ~valid.any(axis=-1, keepdims=True), curves, np.nan)


def low_end(omega: Real) -> Mask:
    """The lowest quarter of the frequencies."""
    return np.arange(len(omega)) <= len(omega) // 4


def without_series(y: Complex, gate: Impedance, drain: Impedance, source: Impedance) -> Complex:
    """The Y-parameters inside three series impedances: (Y⁻¹ - Zs)⁻¹ = Y (1 - Zs Y)⁻¹.

    Zs is the impedance matrix of their T. Y⁻¹ is never formed: an off device may have none.
    """
    return times(y, invert(np.eye(2) - times(two_port(gate + source, source, source, drain + source), y)))


def pi_branches(y: Complex) -> tuple[Complex, Complex, Complex, Complex]:
    """Ygs = Y11 + Y12, Ygd = -Y12, Yds = Y22 + Y12 and the transadmittance Ym = Y21 - Y12."""
    feedback = y[..., 0, 1]
    return y[..., 0, 0] + feedback, -feedback, y[..., 1, 1] + feedback, y[..., 1, 0] - feedback


@dataclass(frozen=True)
class Scales:
    """Plausible sizes for a device's elements, from its own data, so that no start is tuned to any device."""

    capacitance: float
    conductance: float
    omega: float

    @classmethod
    def of(cls, job: Job) -> "Scales":
        def sizes(group: Group) -> dict[str, Real]:
            y, low = group.y, low_end(group.omega)
            return {
                "gate": middle(np.abs(y[:, low, 0, 0]) / group.omega[low]),
                "channel": middle(np.abs(y[:, low, min(1, y.shape[-1] - 1)]).max(axis=-1)),
            }

        shown = job.by_bias(sizes)
        capacitance = max(float(shown["gate"].max()), LEAST_CAPACITANCE)
        # A device that is off at every bias has no conductance to go by but its gate's admittance.
        conductance = max(float(shown["channel"].max()), 0.01 * job.top_omega * capacitance)
        return cls(capacitance, conductance, job.top_omega)

    @property
    def reactance(self) -> float:
        """The gate's at the top frequency, 1 / (ωC): a resistance of this size puts a corner there."""
        return 1 / (self.omega * self.capacitance)

    @property
    def resistance(self) -> float:
        """What would halve the gate's voltage at the top frequency, or the transconductance."""
        return min(self.reactance, 1 / self.conductance)

    @property
    def inductance(self) -> float:
        """What would resonate with the gate at the top frequency, or halve the current between two ports."""
        return min(self.reactance, 2 * Z0) / self.omega
