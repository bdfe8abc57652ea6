"""The checks at one size: smoothness, signs, the body effect, the channel's noise, and symmetry."""

from collections.abc import Iterator

import numpy as np

from rfmodel.arrays import BOLTZMANN, Mask, Real
from rfmodel.compact.quality.bench import Bench
from rfmodel.compact.scaling import ROOM, Layout
from rfmodel.compact.transistor import D, G, S, Structure
from rfmodel.plots import Panel, Trace
from rfmodel.simulators.osdi.module import Refused

_POINTS = 141
_SLOW, _NOISY = np.array([1e5]), np.array([1e8])  # Hz
_ABOVE_LEAKAGE, _DEEPEST = 100.0, 1e-8  # the channel rules so far above the least current, and down to this share
_KINK, _LEAST_KINK = 8.0, 5e-3
"""A kink is a second difference of a figure's logarithm that is this many times those two steps to either side."""
_HUMP = 0.025  # of the peak of gm/Id
_WRONG_BODY_EFFECT = 0.02  # a rise of the current
_LEAST_OF_NYQUIST, _LEAST_GAMMA = 0.6, 0.3
_ASYMMETRY = 0.05  # the jump of d²Id/dVx² at zero, over its greatest value


def checks(bench: Bench, size: Layout) -> tuple[list[Panel], list[str]]:
    """The plots of a designer's figures, and the faults."""
    panels, faults = _small_signal(bench, size)
    if bench.reverse_body_bias and _has_wrong_body_effect(bench, size):
        faults.append("a body effect of the wrong sign (the current rises with reverse body bias)")
    faults += _noise_faults(bench, size)
    return panels, list(dict.fromkeys(faults))


def _is_channel(current: Real) -> Mask:
    """Along a sweep of the gate: where neither leakage nor rounding rules."""
    size = np.abs(current)
    is_clear = size > min(max(_ABOVE_LEAKAGE * size.min(), _DEEPEST * size.max()), size.max() / 30)
    return is_clear & (np.arange(len(size)) >= size.argmin())


def _small_signal(bench: Bench, size: Layout) -> tuple[list[Panel], list[str]]:
    vgs, drains = bench.gates(_POINTS), bench.supply * np.array([0.1, 0.5, 1.0])
    points = bench.model.solve(Structure(size), bench.pins(np.tile(vgs, len(drains)), np.repeat(drains, len(vgs))))
    admittances = points.admittance(_SLOW, range(4)).reshape(len(drains), -1, 4, 4)
    faults: list[str] = []
    traces: dict[tuple[str, str, str], list[Trace]] = {}
    for vds, current, y in zip(drains, points.currents[:, D].reshape(len(drains), -1), admittances, strict=True):
        rows = _is_channel(current)
        gm, gds, c = y[rows, D, G].real, y[rows, D, D].real, y[rows].imag / (2 * np.pi * _SLOW)
        if len(gm) < 5:
            continue
        efficiency = gm / np.abs(current[rows])
        figures = {
            ("gm/Id", "1/V", ""): efficiency,
            ("gm/gds", "", "y"): gm / gds,
            ("fT", "Hz", ""): gm / (2 * np.pi * c[:, G, G]),
        }
        has_gain = efficiency > 0.02 * efficiency.max()  # where gm passes through zero, its logarithm has no meaning
        faults += [f"a kink in {title}" for (title, _, _), values in figures.items() if _has_kink(values[has_gain])]
        if _has_hump(efficiency):
            faults.append("a hump in gm/Id")
        if gds.min() < 0:
            faults.append("a negative gds")
        if min(c[:, G, G].min(), -c[:, G, D].max(), -c[:, G, S].max()) < -0.02 * c[:, G, G].max():
            faults.append("a negative capacitance")
        for key, values in (figures | {("Cgg", "F", ""): c[:, G, G], ("Cgd", "F", ""): -c[:, G, D]}).items():
            traces.setdefault(key, []).append(
                Trace(bench.polarity * vgs[rows], values, f"vds {bench.polarity * vds:.3g} V")
            )
    return [Panel(title, unit, "Vgs (V)", lines, scale) for (title, unit, scale), lines in traces.items()], faults


def _has_kink(values: Real) -> bool:
    bends = np.abs(np.diff(np.log(np.abs(values)), 2))
    return bool((bends[2:-2] > np.maximum(_KINK * np.maximum(bends[:-4], bends[4:]), _LEAST_KINK)).any())


def _has_hump(efficiency: Real) -> bool:
    """A real gm/Id creeps up ever more slowly through weak inversion, and then falls. A hump is a fresh rise."""
    steps = np.diff(efficiency)
    fresh_rise = np.maximum(steps - np.maximum(np.minimum.accumulate(steps), 0), 0).sum()
    return bool(fresh_rise > _HUMP * efficiency.max())


def _has_wrong_body_effect(bench: Bench, size: Layout) -> bool:
    """By the source's current, which has neither the drain's leakage nor impact ionisation in it."""
    vds, vbs, vgs = np.meshgrid(
        bench.supply * np.array([0.1, 1.0]), np.linspace(0, -bench.reverse_body_bias, 4), bench.gates(12), indexing="ij"
    )
    points = bench.model.solve(Structure(size), bench.pins(vgs.ravel(), vds.ravel(), vbs.ravel()), with_charges=False)
    for currents in np.abs(points.currents[:, S]).reshape(vgs.shape):
        is_clear = currents > _ABOVE_LEAKAGE * currents.min(axis=1, keepdims=True)
        is_clear |= currents > currents.max() / 1e4  # a short gate may never turn off
        if (is_clear & (currents > (1 + _WRONG_BODY_EFFECT) * np.minimum.accumulate(currents))).any():
            return True
    return False


def _noise_faults(bench: Bench, size: Layout) -> Iterator[str]:
    """At vds = 0 the channel is a resistor, with Sid = 4 k T gds (Nyquist, 1928).

    In saturation Sid = 4 k T gamma gm, where gamma is 1/2 in weak inversion, 2/3 in a long channel, and more if short.
    """
    lowest, highest = bench.gate_range
    pins = bench.pins(lowest + 0.75 * (highest - lowest), bench.supply * np.array([0.0, 1.0]))
    y, correlation = bench.model.solve(Structure(size), pins, noise_at=_NOISY).noise_currents(_NOISY, (G, D))
    cold, saturated = correlation[:, 0, 1, 1].real / (4 * BOLTZMANN * ROOM)
    if cold < _LEAST_OF_NYQUIST * y[0, 0, 1, 1].real or saturated < _LEAST_GAMMA * y[1, 0, 1, 0].real:
        yield "a channel that is too quiet (its thermal noise is less than physics allows)"


def gummel_symmetry(bench: Bench, size: Layout) -> tuple[list[Panel], bool]:
    """With vd = vx and vs = -vx, Id is odd in vx, so its second derivative must pass through zero without a jump.

    There is no plot if the model refuses.
    """
    vx = np.linspace(-0.05, 0.05, 2 * 121)
    pins = np.stack(np.broadcast_arrays(vx, bench.gate_range[1], -vx, -bench.reverse_body_bias / 2), axis=1)
    try:
        current = bench.model.solve(Structure(size), bench.polarity * pins, with_charges=False).currents[:, D]
    except (Refused, np.linalg.LinAlgError):
        return [], False
    second = np.diff(bench.polarity * current, 2) / (vx[1] - vx[0]) ** 2
    middle = len(second) // 2
    jump = 2.5 * second[middle + 1] - 1.5 * second[middle + 2]  # extrapolated to zero from one side
    panel = Panel("d\N{SUPERSCRIPT TWO}Id/dVx\N{SUPERSCRIPT TWO}", "", "Vx (V)", [Trace(vx[1:-1], second)])
    return [panel], bool(abs(jump) < _ASYMMETRY * np.abs(second).max())
