"""Kwon et al.: Rsub against the body contacts' distance and the well's depth, from the mesh of the well."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from rfmodel.extraction.well import SubstrateResistance, substrate_resistance
from validation.output import panels, save, section, table

UM = 1e-6
RESISTIVITY, FINGER_WIDTH, LENGTH, JUNCTION = 1e-3, 12.5 * UM, 0.18 * UM, 0.5 * UM


def run(data: Path | None, output: Path) -> str:
    figure, (distance, depth, convergence) = panels(1, 3)
    return section(
        "Kwon: substrate resistance from layout",
        "Computed, not measured. The gate length (0.18 um), finger width (12.5 um) and contact distances are "
        "the paper's. It gives no resistivity or junction length, so 0.1 ohm cm and 0.5 um are assumed, and "
        "only the trends can be compared.",
        "Rsub grows linearly with the distance, from an offset that the well under the fingers sets "
        "(4 fingers, a well of 1 um):",
        _distance(distance),
        "It falls as 1/depth in a thin well, and levels off once the well is about as deep as the drains are "
        "far from the contacts: near 1 um for a few fingers, and deeper for many. In ohms:",
        _depth(depth),
        "Each halving of the cells cuts the error about fourfold (4 fingers, a well of 1 um):",
        _convergence(convergence),
        _thin_slab(),
        save(figure, output, "kwon_layout", "Rsub against distance and depth, and the mesh's convergence"),
    )


def _rsub(fingers: int = 4, depth: float = 1, distance: float = 0.45, tolerance: float = 1e-3) -> SubstrateResistance:
    return substrate_resistance(
        resistivity=RESISTIVITY,
        well_depth=depth * UM,
        fingers=fingers,
        finger_width=FINGER_WIDTH,
        length=LENGTH,
        junction_length=JUNCTION,
        contact_distance=distance * UM,
        tolerance=tolerance,
    )


def _distance(panel: Axes) -> str:
    distances = [0.45, 1.0, 2.25, 3.5, 4.5]
    values = [_rsub(distance=distance).resistance for distance in distances]
    straight = np.polyval(np.polyfit(distances, values, 1), distances)
    panel.plot(distances, values, "o", label="mesh")
    panel.plot(distances, straight, label="straight line")
    panel.set(xlabel="distance to the contacts (um)", ylabel="Rsub (ohm)", xlim=(0, None), ylim=(0, None))
    panel.legend()
    return table(["Distance (um)", "Rsub (ohm)", "Straight line (ohm)"], zip(distances, values, straight, strict=True))


def _depth(panel: Axes) -> str:
    depths = [0.2, 0.35, 0.5, 1.0, 1.5, 2.0, 4.0]
    columns = {f"fingers: {fingers}": [_rsub(fingers, depth).resistance for depth in depths] for fingers in (1, 4, 16)}
    for label, values in columns.items():
        panel.plot(depths, values, "o-", label=label)
    panel.set(xlabel="well depth (um)", ylabel="Rsub (ohm)", xlim=(0, None), ylim=(0, None))
    panel.legend()
    return table(["Depth (um)", *columns], zip(depths, *columns.values(), strict=True))


def _convergence(panel: Axes) -> str:
    result = _rsub(tolerance=1e-4)
    cells, values = zip(*result.meshes, strict=True)
    errors = 100 * (np.array(values) / result.resistance - 1)
    panel.loglog(cells, errors, "o-")
    panel.set(xlabel="cells", ylabel="above the extrapolated value (%)")
    return table(["Cells", "Rsub (ohm)", "Above the limit (%)"], zip(cells, values, errors, strict=True))


def _thin_slab() -> str:
    """One drain in the middle: two equal paths in parallel, and a twelfth of the drain's own length."""
    path = 0.45 * UM + JUNCTION + LENGTH
    rows = []
    for depth in (0.1, 0.01, 0.001):
        closed_form = RESISTIVITY / (depth * UM * FINGER_WIDTH) * (path / 2 + JUNCTION / 12)
        mesh = _rsub(2, depth, tolerance=1e-4).resistance
        rows.append([depth, mesh / 1e3, closed_form / 1e3, 100 * (mesh / closed_form - 1)])
    header = ["Depth (um)", "Mesh (kohm)", "Thin slab (kohm)", "Difference (%)"]
    return f"A thin well approaches the closed form of a slab (2 fingers):\n\n{table(header, rows)}"
