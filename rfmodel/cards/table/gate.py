"""The gate's direct current: a diode and a leak from the gate's pin to the source's, and the same to the drain's."""

from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Real

_MATTERS = 1e-3  # of the greatest drain current
_KNEES, _SOFTNESSES = 25, (0.03, 0.05, 0.08, 0.12, 0.2)
STRAIGHT_FROM = 30.0
"""Of (v - knee) / softness: from here ln(1 + exp(u)) is u, and exp(u) could overflow."""


@dataclass(frozen=True)
class GateDiode:
    """I = conductance softness ln(1 + exp((v - knee) / softness)), less its value at zero, plus leak v.

    That is exponential below the knee, and a resistor above it.
    """

    conductance: float
    knee: float
    softness: float
    leaks: tuple[float, float]
    """To the source, and to the drain."""

    def opening(self, volts: Real) -> Real:
        u = (volts - self.knee) / self.softness
        is_straight = u.real > STRAIGHT_FROM
        return np.where(is_straight, u, np.log(1 + np.exp(np.where(is_straight, 0, u))))

    def __call__(self, volts: Real, side: int) -> Real:
        forward = self.conductance * self.softness * (self.opening(volts) - self.opening(np.zeros(1)))
        return forward + self.leaks[side] * volts


def fit_gate(vgs: Real, vds: Real, gate_current: Real, greatest: float) -> GateDiode | None:
    """None if no gate current was measured that matters. For each knee and softness, the rest is linear."""
    known = np.isfinite(gate_current)
    if known.sum() < 4 or np.abs(gate_current[known]).max() < _MATTERS * greatest:
        return None
    from scipy.optimize import nnls

    sides = vgs[known], vgs[known] - vds[known]
    current = gate_current[known] * np.sign(gate_current[known] @ (sides[0] + sides[1]) or 1)
    weight, trials = 1 / (np.abs(current) + 0.1 * np.abs(current).max()), []
    top = max(side.max() for side in sides)
    for knee in np.linspace(0.3, max(top + 0.3, 0.3), _KNEES).tolist():
        for softness in _SOFTNESSES:
            unit = GateDiode(1.0, knee, softness, (0.0, 0.0))
            # Where the gate was never forward biased, nothing is known of the diode.
            forward = (unit(sides[0], 0) + unit(sides[1], 1)) * (top > knee - 5 * softness and top > 0.1)
            (conductance, *leaks), miss = nnls(np.stack([forward, *sides], axis=1) * weight[:, None], current * weight)
            trials.append((miss, GateDiode(float(conductance), knee, softness, (float(leaks[0]), float(leaks[1])))))
    return min(trials, key=lambda trial: trial[0])[1]
