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
from rfmodel.cards.table.surface import RAMPS, Plane, Surface, slope
from rfmodel.circuit import s_parameters

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SHOWS = 0.01  # a mean change of S21 or S22
_SLOW = 1e-6
"""In seconds. S-parameters only show that heat and traps are slower than the band, so this stands for them."""
_BELOW_BAND = 100
_SMOOTHING, _SMALL = 0.3, 0.3
_LONG_DELAY = 0.3  # radians at the top of the band: beyond it, a charge alone no longer stands for the delay


def relaxation_times(samples: Samples, conduction: Conduction, lowest: float) -> list[float]:
    """A slow one if gm and gds at RF differ from the current's slopes; that of the small-signal circuit's pole; and
    a quick one for a long delay.
    """
    values, _ = conduction.linearised(samples.vgs, samples.vds)
    values |= {name: 0.0 for name in conduction.circuit.units if name not in values} | {GATE_RESISTANCE: 1.0}
    at_dc = gm_and_gds(s_parameters(conduction.circuit, values, near_dc(samples.frequency[-1]))[:, 0])
    gm, gds = np.abs(samples.slopes - at_dc)
    in_s = max(gm.mean() / np.abs(at_dc[0]).mean(), np.mean(2 * Z0 * gds / (1 + Z0 * np.abs(at_dc[1]))))
    slow = [float(f"{max(_SLOW, _BELOW_BAND / (2 * np.pi * lowest)):.1g}")] if in_s > _SHOWS else []
    pole = [float(samples.values["tau_lf"][0])] if "tau_lf" in samples.values else []
    top, is_on = 2 * np.pi * samples.frequency[-1], samples.slopes[0] > samples.slopes[0].max() / 2
    is_delayed = (
        np.median((top * samples.values.get("tau", np.zeros(len(is_on))) * samples.in_band[:, -1])[is_on]) > _LONG_DELAY
    )
    return slow + pole + ([float(f"{1 / top:.2g}")] if is_delayed else [])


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
        own = (_SMOOTHING * (10 * plane.roughness(2) + plane.roughness(1)))[:-RAMPS, :-RAMPS] + _SMALL * np.eye(
            plane.size - RAMPS
        )
        reach = 4 * np.ptp(plane.second.breaks) / np.ptp(plane.first.breaks)
        return np.kron(np.diag([1, reach**2]), own)

    def relaxation(self, time: float, solution: Real) -> Relaxation:
        level, shift = (Surface(self.plane, np.append(own, np.zeros(RAMPS))) for own in np.split(solution, 2))
        return Relaxation(time, level, shift)
