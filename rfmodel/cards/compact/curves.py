"""The measured curves beside the model's, for the report."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.experiments import Capacitances, Currents, Experiment, Flicker
from rfmodel.compact.scaling import ROOM
from rfmodel.compact.transistor import B, D, G, OperatingPoints, Structure
from rfmodel.plots import Gallery, Panel, Trace

_LEAST_SHOWN = 1e-11  # amperes


def measured_curves(solved: Mapping[Experiment, OperatingPoints]) -> Iterator[Gallery]:
    currents, others = {}, defaultdict(list)
    for e, points in sorted(solved.items(), key=lambda pair: _order(pair[0].structure)):
        if isinstance(e, Currents):
            label = f"{e.structure.size} at {e.structure.kelvin - 273.15:.0f} C: mean error {e.error(points):.1f} %"
            currents[label] = list(_current_panels(e, points.currents[:, D]))
        elif isinstance(e, Capacitances):
            title = "C" + "".join("dgsb"[pin] for pin in e.high) + "-" + "".join("dgsb"[pin] for pin in e.low)
            where = "junction" if e.structure.junction else e.structure.size
            others["Capacitance curves"].append(
                Panel(f"{title}, {where}", "F", "V", _pair(e.swept, e.capacitance, e.modelled(points)))
            )
        elif isinstance(e, Flicker):
            title = f"vgs {e.pins[0, G]:g} V, vds {e.pins[0, D]:g} V"
            others["1/f noise"].append(
                Panel(title, "A\N{SUPERSCRIPT TWO}/Hz", "Hz", _pair(e.frequency, e.density, e.modelled(points)), "xy")
            )
    if currents:
        yield Gallery("DC curves", "All measured points; the fit took only some. Size and temperature:", currents)
    yield from (Gallery(title, "Measured against modelled.", {"": panels}) for title, panels in others.items())


def _order(structure: Structure) -> tuple[float, ...]:
    return structure.size.length, -structure.size.finger_width, abs(structure.kelvin - ROOM)


def _pair(x: Real, measured: Real, modelled: Real, *, name: str = "") -> list[Trace]:
    return [Trace(x, measured, name, True), Trace(x, modelled, name)]


def _current_panels(e: Currents, modelled: Real) -> Iterator[Panel]:
    """Slopes are differences between neighbours, of the data and of the model alike."""
    traces: dict[tuple[str, str, str, str], list[Trace]] = defaultdict(list)
    for curve in np.unique(e.curve):
        rows = e.curve == curve
        pins, both = e.pins[rows], np.abs([e.current[rows], modelled[rows]])
        along, other = (G, D) if np.ptp(pins[:, G]) else (D, G)
        x, axis = pins[:, along], "Vgs (V)" if along == G else "Vds (V)"
        name = f"{'vds' if along == G else 'vgs'} {pins[0, other]:.3g} V, vbs {pins[0, B]:.3g} V"
        traces["Id", "A", axis, ""] += _pair(x, *both, name=name)
        if along == G:
            traces["Id", "A", axis, "y"] += _pair(x, *np.where(both > _LEAST_SHOWN, both, np.nan), name=name)
        if len(x) > 2 and np.diff(x).all() and both.max() > e.greatest / 100:
            slopes = np.abs(np.diff(both) / np.diff(x))
            key = ("gm", "S", axis, "") if along == G else ("gds", "S", axis, "y")
            traces[key] += _pair((x[1:] + x[:-1]) / 2, *slopes, name=name)
    return (Panel(title, unit, axis, own, logarithmic) for (title, unit, axis, logarithmic), own in traces.items())
