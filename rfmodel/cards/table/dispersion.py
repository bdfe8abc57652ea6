"""Which relaxations a device needs, and how their tables enter the fit of the S-parameters."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import Z0, Real
from rfmodel.cards.table.channel import Folding, Relaxation
from rfmodel.cards.table.model import Conduction
from rfmodel.cards.table.network import GATE_RESISTANCE
from rfmodel.cards.table.samples import Samples, gm_and_gds, near_dc
from rfmodel.cards.table.solving import sparse
from rfmodel.cards.table.splitting import Split
from rfmodel.cards.table.surface import RAMPS, Plane, Surface, slope
from rfmodel.circuit import (
    GROUND,
    Capacitor,
    Conductance,
    Resistor,
    SlowTransconductance,
    Transconductance,
    TransmissionLine,
    s_parameters,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHOWS = 0.01  # a mean change of S21 or S22
_SLOW = 1e-6
"""In seconds. S-parameters only show that heat and traps are slower than the band, so this stands for them."""
_BELOW_BAND = 100
_APART, _MOST_POLES = 2, 2  # time constants within this factor share one relaxation
_MOST_LEVEL = 0.5  # so one relaxation changes the current by a factor of e at most
_QUICK = 2.0  # ωτ at the top of the band, below which a relaxation stands for a delay
_SMOOTHING, _SMALL = 0.3, 0.3
_LONG_DELAY = 0.3  # radians at the top of the band: beyond it, a charge alone no longer stands for the delay


def relaxation_times(samples: Samples, conduction: Conduction, split: Split, lowest: float) -> list[float]:
    """In seconds, for a band that begins at the frequency ``lowest``.

    There is a slow one if gm and gds at RF differ from the current's slopes, one for each pole of the small-signal
    circuit's channel, and a quick one for a long delay.
    """
    times = []
    if _differs_from_dc(samples, conduction):
        times.append(float(f"{max(_SLOW, _BELOW_BAND / (2 * np.pi * lowest)):.1g}"))
    times += _poles(split)
    top, is_on = 2 * np.pi * samples.frequency[-1], samples.slopes[0] > samples.slopes[0].max() / 2
    delays = (e.delay for e in split.channel if isinstance(e, Transconductance | TransmissionLine) and e.delay)
    if any(np.median((top * samples.values[name] * samples.in_band[:, -1])[is_on]) > _LONG_DELAY for name in delays):
        times.append(float(f"{1 / top:.2g}"))
    return times


def _differs_from_dc(samples: Samples, conduction: Conduction) -> bool:
    values, _ = conduction.linearised(samples.vgs, samples.vds)
    values |= {name: 0.0 for name in conduction.circuit.units if name not in values} | {GATE_RESISTANCE: 1.0}
    at_dc = gm_and_gds(s_parameters(conduction.circuit, values, near_dc(samples.frequency[-1]))[:, 0])
    gm, gds = np.abs(samples.slopes - at_dc)
    in_s = max(gm.mean() / np.abs(at_dc[0]).mean(), np.mean(2 * Z0 * gds / (1 + Z0 * np.abs(at_dc[1]))))
    return bool(in_s > _SHOWS)


def _poles(split: Split) -> list[float]:
    """The time constants of the slow transconductances, and of each low-pass RC on a helper node."""
    values = split.network.values
    times = [values[e.time] for e in split.channel if isinstance(e, SlowTransconductance)]
    for node in sorted(split.helper_nodes):
        shunts = [e for e in split.channel if set(e.nodes) == {node, GROUND}]
        capacitance = sum(e.value(values) for e in shunts if isinstance(e, Capacitor))
        conductance = sum(e.value(values) for e in shunts if isinstance(e, Conductance))
        conductance += sum(1 / e.value(values) for e in shunts if isinstance(e, Resistor) and e.value(values))
        if capacitance > 0 and conductance > 0:
            times.append(capacitance / conductance)
    distinct: list[float] = []
    for time in sorted(times, reverse=True):
        if not distinct or time < distinct[-1] / _APART:
            distinct.append(time)
    return distinct[:_MOST_POLES]


@dataclass(frozen=True)
class RelaxationTables:
    """The unknowns of one relaxation in a row: its level, then its shift."""

    folding: Folding
    plane: Plane

    def rows(self, vgs: Real, vds: Real, current: Real, gm: Real) -> tuple["csr_array", "csr_array"]:
        """What it adds: to gm, Id d level / dvgs; and to gds, Id d level / dvds + gm shift dspan / dvds."""

        def weights(vgs: Real, vds: Real) -> Real:
            return self.plane.weights(*self.folding(vgs, vds))[:, :-RAMPS]

        by_vgs, by_vds = (current[:, None] * slope(weights, (vgs, vds), step) for step in np.eye(2))
        moved = (gm * vds / self.folding(vgs, vds)[1])[:, None] * weights(vgs, vds)
        return sparse(np.hstack([by_vgs, 0 * moved])), sparse(np.hstack([by_vds, moved]))

    def prior(self) -> Real:
        """Smooth, and small where the data say nothing. The shift counts by how far it can move the gate."""
        plane = self.plane
        roughness = (10 * plane.roughness(2) + plane.roughness(1))[:-RAMPS, :-RAMPS]
        penalty = _SMOOTHING * roughness + _SMALL * np.eye(len(roughness))
        reach = 4 * np.ptp(plane.second.breaks) / np.ptp(plane.first.breaks)
        return np.kron(np.diag([1, reach**2]), penalty)

    def greatest(self, slowness: float) -> Real:
        """The greatest size of each unknown, for a relaxation with this ωτ at the top of the band.

        S-parameters show only the slopes of the level. Near pinch-off those are steep, and would add up to a current
        after a pulse that is hundreds of times that at DC. A delay needs them, and is over too soon to do harm.
        """
        level = _MOST_LEVEL if slowness > _QUICK else np.inf
        return np.repeat([level, np.inf], self.plane.size - RAMPS)

    def relaxation(self, time: float, solution: Real) -> Relaxation:
        """From its unknowns."""
        level, shift = (Surface(self.plane, np.append(half, np.zeros(RAMPS))) for half in np.split(solution, 2))
        return Relaxation(time, level, shift)
