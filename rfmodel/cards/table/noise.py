"""The channel's noise over bias, as a table beside the conductance's."""

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.channel import Current
from rfmodel.cards.table.network import Network
from rfmodel.cards.table.samples import Samples
from rfmodel.cards.table.surface import RAMPS, Axis, Plane, Surface, slope

_CELLS = 7, 3
_SMOOTHING = 0.02
_CONDUCTING = 1e-4  # of the greatest conductance


def fit_noise(samples: Samples, network: Network, current: Current) -> Surface:
    """ln(Gch / G), with the small-signal card's Gch. Without noise data Gch is gds + gm, a short channel's."""
    controls = network.controls(samples.vgs, samples.vds, samples.current * (samples.vds != 0))
    drive, span = current.folding(*controls)
    by_physics = sum(np.abs(slope(current, controls, step)) for step in np.eye(3)[:2])
    chord = np.exp(current.log_conductance(drive, span))
    is_on = chord > _CONDUCTING * chord.max()
    density = np.where(is_on, np.maximum(samples.values.get("Gch", by_physics), by_physics / 10), by_physics)
    plane = Plane(
        *(
            Axis.spanning(volts, np.arange(2.0), cells, crowding)
            for volts, cells, crowding in zip(
                (drive, np.append(span, current.folding.rounding)), _CELLS, (1, 1.6), strict=True
            )
        )
    )
    weights: Real = np.where(is_on, 1.0, 0.03)
    rows = plane.weights(drive, span)
    normal = (
        rows.T * weights @ rows + _SMOOTHING * plane.roughness(2) + np.diag(np.arange(plane.size) >= plane.size - RAMPS)
    )
    targets = np.clip(np.log(density / chord + 1e-30), -3, 5)
    return Surface(plane, np.append(np.linalg.solve(normal, rows.T @ (weights * targets))[:-RAMPS], np.zeros(RAMPS)))
