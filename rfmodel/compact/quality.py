"""The checks that foundries run on a model: trends over size and temperature, smoothness, signs and symmetry."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.experiments import Currents, Experiment
from rfmodel.compact.scaling import ROOM, Layout
from rfmodel.compact.transistor import B, D, G, S, Structure, Transistor, pin_voltages
from rfmodel.messages import Notice, listing, note, warning
from rfmodel.plots import Gallery, Panel, Trace
from rfmodel.scoring.currents import THRESHOLD_CURRENT
from rfmodel.simulators.osdi.module import Refused

_POINTS = 121
_KINK = 8.0
"""A kink is a second difference of a figure's logarithm that is this many times those two steps to either side."""
_LEAST_KINK = 5e-3
_ASYMMETRY = 0.05  # the jump of d²Id/dVx² at zero, over its greatest value
_SLOW = np.array([1e5])
_FIGURES = ("Vth", "V", ""), ("Ion L / W", "A", ""), ("Ioff L / W", "A", "y")


def quality_checks(
    transistor: Transistor, experiments: Sequence[Experiment], typical: Layout, supply: float
) -> tuple[Gallery, list[Notice]]:
    views: dict[str, list[Panel]] = {}
    faults: list[str] = []
    try:
        with np.errstate(all="ignore"):
            views["Trends"] = list(
                _trends(transistor, [e for e in experiments if isinstance(e, Currents)], typical, supply)
            )
            for size in dict.fromkeys((typical, transistor.ranges.least, transistor.ranges.most)):
                panels, own = _smoothness(transistor, size, supply)
                views[f"Smoothness of {size}"] = panels
                faults += [f"{fault} for {size}" for fault in own]
            panel, is_symmetric = _gummel(transistor, typical, supply)
    except (Refused, np.linalg.LinAlgError) as cause:
        return Gallery("Model QA", "It could not be run.", {"": []}), [warning(f"model QA: the model fails: {cause}")]
    views["Gummel symmetry"] = [panel]
    notices = [warning(f"model QA: {listing(faults, most=6)}")] if faults else []
    if not is_symmetric:
        notices.append(note("model QA: it fails the Gummel symmetry test, so take the harmonics of a switch from PSP"))
    verdict = (
        f"Found: {'; '.join(faults)}."
        if faults
        else "gm/Id, gm/gds and fT have no kink, and no gds or capacitance is negative."
    )
    lead = f"{verdict} The Gummel symmetry test {'passes' if is_symmetric else 'FAILS'}. Trends are in saturation."
    return Gallery("Model QA", lead, views), notices


def _figures(vgs: Real, current: Real, size: Layout) -> list[float]:
    """The threshold by a constant current, and the currents of a square at the highest vgs and at zero."""
    square = np.maximum.accumulate(np.log(np.abs(current) * size.length / (size.fingers * size.finger_width) + 1e-30))
    volts = np.abs(vgs[-1]) * vgs / vgs[-1]
    threshold = np.interp(np.log(THRESHOLD_CURRENT), square, volts, left=np.nan, right=np.nan)
    return [float(threshold), float(np.exp(square[-1])), float(np.exp(np.interp(0, volts, square, left=np.nan)))]


def _trends(transistor: Transistor, measured: Sequence[Currents], typical: Layout, supply: float) -> Iterator[Panel]:
    least, most = transistor.ranges.least, transistor.ranges.most
    sweeps = [e.pins[e.curve == curve] for e in measured[:1] for curve in np.unique(e.curve)]
    sweeps = [pins for pins in sweeps if np.ptp(pins[:, G]) and not pins[0, B]]
    top = max(sweeps, key=lambda pins: abs(pins[0, D]))[-1] if sweeps else pin_voltages(supply, supply)[0]
    vgs = np.linspace(-0.1, 1, 34) * top[G]
    dots = {}
    for e in measured:
        rows = np.flatnonzero(
            (np.abs(e.pins[:, D] - top[D]) < 1e-3) & (e.pins[:, B] == 0) & (e.pins[:, G] / top[G] < 1.001)
        )
        if len(rows := rows[np.argsort(e.pins[rows, G] / top[G])]) > 5:
            dots[e.structure] = _figures(e.pins[rows, G], e.current[rows], e.structure.size)
    lengths = np.geomspace(least.length, max(most.length, 4 * least.length), 16)
    widths = np.geomspace(min(least.finger_width, most.finger_width / 4), most.finger_width, 16)
    lines = {
        "length (um)": {
            f"W {1e6 * w:g} um": [Structure(typical._replace(finger_width=w, length=x)) for x in lengths]
            for w in (most.finger_width, least.finger_width)
        },
        "finger width (um)": {
            f"L {1e6 * x:g} um": [Structure(typical._replace(finger_width=w, length=x)) for w in widths]
            for x in (least.length, most.length)
        },
        "temperature (C)": {str(typical): [Structure(typical, kelvin) for kelvin in ROOM + np.linspace(-67, 98, 12)]},
    }
    for axis, (title, families) in enumerate(lines.items()):
        traces: list[list[Trace]] = [[], [], []]
        for name, structures in families.items():
            places = [_place(own) for own in structures]
            found = [
                _figures(
                    vgs, transistor.solve(own, pin_voltages(vgs, top[D]), with_charges=False).currents[:, D], own.size
                )
                for own in structures
            ]
            near = [
                own
                for own in dots
                if np.allclose(np.delete(_place(own), axis), np.delete(places[0], axis), rtol=1e-3, atol=1e-6)
            ]
            for k, own_traces in enumerate(traces):
                own_traces.append(Trace(np.array(places)[:, axis], np.array(found)[:, k], name))
                own_traces.append(
                    Trace(
                        np.array([_place(own)[axis] for own in near]),
                        np.array([dots[own][k] for own in near]),
                        name,
                        True,
                    )
                )
        yield from (
            Panel(figure, unit, title, own, "x" * (axis < 2) + log)
            for (figure, unit, log), own in zip(_FIGURES, traces, strict=True)
        )


def _place(structure: Structure) -> list[float]:
    return [1e6 * structure.size.length, 1e6 * structure.size.finger_width, structure.kelvin - 273.15]


def _smoothness(transistor: Transistor, size: Layout, supply: float) -> tuple[list[Panel], list[str]]:
    vgs, faults = np.linspace(0.15, 1, _POINTS) * supply, []
    traces: dict[tuple[str, str, str], list[Trace]] = {}
    for vds in (0.1 * supply, 0.5 * supply, supply):
        found = transistor.solve(Structure(size), pin_voltages(vgs, vds))
        y = found.admittance(_SLOW, range(4))[:, 0]
        gm, gds, c = y[:, D, G].real, y[:, D, D].real, y.imag / (2 * np.pi * _SLOW)
        figures = {
            ("gm/Id", "", ""): gm / np.abs(found.currents[:, D]),
            ("gm/gds", "", "y"): gm / gds,
            ("fT", "Hz", ""): gm / (2 * np.pi * c[:, G, G]),
        }
        faults += [f"a kink in {key[0]}" for key, values in figures.items() if _has_kink(values)]
        faults += ["a negative gds"] * bool(gds.min() < 0)
        faults += ["a negative capacitance"] * bool(
            min(c[:, G, G].min(), -c[:, G, D].max(), -c[:, G, S].max()) < -0.02 * c[:, G, G].max()
        )
        for key, values in (figures | {("Cgg", "F", ""): c[:, G, G], ("Cgd", "F", ""): -c[:, G, D]}).items():
            traces.setdefault(key, []).append(Trace(vgs, values, f"vds {vds:.3g} V"))
    return [Panel(title, unit, "Vgs (V)", own, log) for (title, unit, log), own in traces.items()], list(
        dict.fromkeys(faults)
    )


def _has_kink(values: Real) -> bool:
    bends = np.abs(np.diff(np.log(np.abs(values)), 2))
    return bool((bends[2:-2] > np.maximum(_KINK * np.maximum(bends[:-4], bends[4:]), _LEAST_KINK)).any())


def _gummel(transistor: Transistor, size: Layout, supply: float) -> tuple[Panel, bool]:
    """With vd = vx and vs = -vx, Id is odd in vx, so its second derivative must pass through zero without a jump."""
    vx = np.linspace(-0.05, 0.05, 2 * _POINTS)
    pins = np.stack([vx, 0 * vx + supply, -vx, 0 * vx - supply / 4], axis=1)
    second = (
        np.diff(transistor.solve(Structure(size), pins, with_charges=False).currents[:, D], 2) / (vx[1] - vx[0]) ** 2
    )
    middle = len(second) // 2
    jump = 2.5 * second[middle + 1] - 1.5 * second[middle + 2]  # extrapolated to zero from one side
    panel = Panel("d\N{SUPERSCRIPT TWO}Id/dVx\N{SUPERSCRIPT TWO}", "", "Vx (V)", [Trace(vx[1:-1], second)])
    return panel, bool(abs(jump) < _ASYMMETRY * np.abs(second).max())
