"""A made-up bulk NMOS, measured by the engine: in pads, with dummies and analyser noise."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.circuit import s_parameters
from rfmodel.formats import format_as
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import invert, two_port, y_to_s
from rfmodel.models import bulk

_RECIPE = """\
# Written by `rfmodel demo`. The measurements are simulated.
name = "demo_nmos"
model = "bulk"

[device]
fingers = 16
finger_width = "4 um"

[deembed]
method = "open-short"
open = "open.s2p"
short = "short.s2p"

[[measurement]]
file = "nmos.mdm"
"""
_COMPACT_RECIPE = _RECIPE.replace('"bulk"', '"compact"\n\n[core]\nkind = "bsim4"')
_COMPACT_RECIPE = _COMPACT_RECIPE.replace('"4 um"', '"4 um"\nlength = "90 nm"').replace("demo_nmos", "demo_bsim4")


def current_and_charges(vgs: Real, vds: Real) -> Real:
    """Drain current, and the channel's gate and drain charges, of a charge-sheet model.

    The threshold falls with vds (DIBL), and the current is held back by the mobility and by velocity saturation.
    """
    swing, threshold, oxide = 0.085, 0.44 - 0.02 * vds, 28e-15
    source, drain = (np.logaddexp(0, (vgs - threshold - 1.15 * v) / swing) for v in (0 * vds, vds))
    total = source + drain
    current = 0.85e-3 * (source**2 - drain**2) / (1 + 0.105 * total + 0.03 * (source - drain)) * (1 + 0.06 * vds)
    gate_charge = 2 / 3 * (source**2 + source * drain + drain**2) / total
    drain_charge = 2 / 15 * (2 * source**3 + 4 * source**2 * drain + 6 * source * drain**2 + 3 * drain**3) / total**2
    return np.array([current, oxide * swing * gate_charge, -oxide * swing * drain_charge])


def element_values(vgs: Real, vds: Real, size: float = 1.0) -> dict[str, Real]:
    """The `bulk` circuit of that transistor, ``size`` times as wide."""
    step = 1e-5
    gm, cgg, cdg = (current_and_charges(vgs + step, vds) - current_and_charges(vgs - step, vds)) / (2 * step)
    gds, cgd, cdd = (current_and_charges(vgs, vds + step) - current_and_charges(vgs, vds - step)) / (2 * step)
    admittances = {
        "Cgs": 27e-15 + cgg + cgd,
        "Cgd": 24e-15 - cgd,
        "Cgb": 1e-15 + 4e-15 / (1 + np.exp((vgs - 0.42) / 0.12)),
        "Cjd": 32e-15 / (1 + vds / 0.8) ** 0.35,
        "Cjs": np.full_like(vgs, 36e-15),
        "Cds": cdd + cgd,
        "gm": gm,
        "Cm": cgd - cdg,
        "gmb": 0.15 * gm,
        "gds": gds,
    }
    resistances = {"Rg": 7 + 2 / (1 + np.exp((0.5 - vgs) / 0.15)), "Rsub": np.full_like(vgs, 110.0)}
    return {name: y * size for name, y in admittances.items()} | {name: r / size for name, r in resistances.items()}


def in_pads(s: Complex, frequency: Real) -> Complex:
    """Leads in series, then pads in parallel: what open-short removes."""
    jw = 2j * np.pi * frequency
    pad, coupling = jw * 24e-15 / (1 + jw * 24e-15 * 12), jw * 0.8e-15
    lead, ground = 0.9 + jw * 32e-12, 0.2 + jw * 5e-12
    leads = two_port(lead + ground, ground, ground, lead + ground)
    # Z + leads, written so that an open and a short, which lack a Z or a Y, pass through too.
    current, voltage = np.eye(2) - s, 50 * (np.eye(2) + s)
    return y_to_s(
        current @ invert(voltage + leads @ current) + two_port(pad + coupling, -coupling, -coupling, pad + coupling)
    )


def demo_files(
    folder: Path,
    steps: tuple[int, int] = (13, 9),
    points: int = 40,
    seed: int = 0,
    changes: Mapping[str, float] | None = None,
    lowest_vgs: float = 0.0,
) -> dict[Path, str]:
    """The recipe, first, and its files. ``steps`` counts gate and drain biases; ``changes`` multiplies elements."""
    rng = np.random.default_rng(seed)
    frequency = np.linspace(30e9 / points, 30e9, points)
    grid = np.meshgrid(np.linspace(lowest_vgs, 1.2, steps[0]).round(6), np.linspace(0, 1.2, steps[1]).round(6))
    vgs, vds = (axis.ravel() for axis in grid)
    values = {name: value * (changes or {}).get(name, 1) for name, value in element_values(vgs, vds).items()}

    def measured(s: Complex) -> Complex:
        s = in_pads(s, frequency)
        return (s + 1e-4 * rng.standard_normal((*s.shape, 2)).view(complex)[..., 0]).round(7)

    device = measured(s_parameters(bulk.CIRCUIT.seen_from("g", "d"), values, frequency))
    currents = current_and_charges(vgs, vds)[0] * (changes or {}).get("gm", 1)
    biases = np.stack([vgs, vds, currents], axis=1).tolist()
    sweep = [Measurement(frequency, s, g, d, current) for s, (g, d, current) in zip(device, biases, strict=True)]
    files = {folder / "recipe.toml": _RECIPE} | format_as(sweep, folder / "nmos.mdm")
    for name, reflection in (("open", 1), ("short", -1)):
        files |= format_as([Measurement(frequency, measured(reflection * np.eye(2)))], folder / f"{name}.s2p")
    return files


def compact_recipe(folder: Path) -> dict[Path, str]:
    """For the same files."""
    return {folder / "compact.toml": _COMPACT_RECIPE}
