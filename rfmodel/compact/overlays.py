"""Measured curves with those of one or more models over them, for a build's report and for a comparison's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rfmodel.arrays import Index, Real, evenly
from rfmodel.compact.experiments import Capacitances, Currents, Experiment, Flicker, JunctionCurrents
from rfmodel.compact.operating_points import B, D, G, OperatingPoints
from rfmodel.compact.scaling import ROOM
from rfmodel.plots import Gallery, Panel, Trace
from rfmodel.units import ZERO_CELSIUS

_LEAST_SHOWN = 1e-13  # amperes
_MOST_CURVES, _MOST_DEVICES, _PANELS_A_VIEW = 8, 80, 12

Predictions = Mapping[str, OperatingPoints]
"""Each model's operating points at one experiment's biases, by its name. A lone model needs none."""


def overlays(predictions: Mapping[Experiment, Predictions]) -> Iterator[Gallery]:
    """A gallery for each kind of curve that was measured."""
    in_order = sorted(predictions, key=lambda e: (e.structure.size.length, -e.structure.size.finger_width, _heat(e)))
    if currents := [e for e in in_order if isinstance(e, Currents) and e.is_on.any()]:
        yield _dc_gallery(currents, predictions)
    panels = defaultdict(list)
    for e in in_order:
        if isinstance(e, Capacitances):
            title = "C" + "".join("dgsb"[pin] for pin in e.high) + "-" + "".join("dgsb"[pin] for pin in e.low)
            traces = overlaid(e.swept, e.capacitance, {name: e.modelled(p) for name, p in predictions[e].items()})
            panels["Capacitance curves"].append(Panel(f"{title}, {e.source or e.device}", "F", "V", traces))
        elif isinstance(e, JunctionCurrents):
            modelled = {name: _visible(e.modelled(points)) for name, points in predictions[e].items()}
            traces = overlaid(e.reverse_bias, _visible(e.current), modelled)
            panels["Junction currents"].append(Panel(e.source or e.device, "A", "Vdb (V)", traces, "y"))
        elif isinstance(e, Flicker):
            traces = overlaid(e.frequency, e.density, {name: e.modelled(p) for name, p in predictions[e].items()})
            title = f"vgs {e.pins[0, G]:g} V, vds {e.pins[0, D]:g} V"
            panels["1/f noise"].append(Panel(title, "A\N{SUPERSCRIPT TWO}/Hz", "Hz", traces, "xy"))
    for title, of_kind in panels.items():
        yield Gallery(title, "Measured against modelled.", paged(of_kind))


def overlaid(x: Real, measured: Real, modelled: Mapping[str, Real], name: str = "") -> list[Trace]:
    """The measured points, and a line for each model."""
    return [Trace(x, measured, name, True), *(Trace(x, y, name, model=model) for model, y in modelled.items())]


def paged(panels: Sequence[Panel]) -> dict[str, Sequence[Panel]]:
    """As views of a gallery."""
    starts = range(0, len(panels), _PANELS_A_VIEW)
    return {f"{k + 1} to {min(k + _PANELS_A_VIEW, len(panels))}": panels[k : k + _PANELS_A_VIEW] for k in starts}


def _heat(experiment: Experiment) -> float:
    return abs(experiment.structure.kelvin - ROOM)


def _visible(current: Real) -> Real:
    return np.where(np.abs(current) > _LEAST_SHOWN, np.abs(current), np.nan)


def _dc_gallery(currents: Sequence[Currents], predictions: Mapping[Experiment, Predictions]) -> Gallery:
    errors = {e: {name: e.error(points) for name, points in predictions[e].items()} for e in currents}
    worst = set(sorted(currents, key=lambda e: -max(errors[e].values()))[:_MOST_DEVICES])
    views = {}
    for e in (e for e in currents if e in worst):
        summary = ", ".join(f"{name} {error:.1f} %".lstrip() for name, error in errors[e].items())
        label = f"{e.device} at {e.structure.kelvin - ZERO_CELSIUS:.0f} C: {summary}"
        with np.errstate(all="ignore"):
            views[label] = _dc_panels(e, predictions[e])
    shown = (
        f"The {len(views)} devices that are missed most, of {len(currents)}"
        if len(views) < len(currents)
        else "Each device"
    )
    return Gallery("DC curves", f"{shown}, with the mean error of its current:", views)


def _dc_panels(e: Currents, predictions: Predictions) -> list[Panel]:
    """Slopes are differences between neighbours, of the data and of the models alike."""
    panels: dict[tuple[str, str, str, str], list[Trace]] = defaultdict(list)
    currents = np.abs([e.current, *(points.currents[:, D] for points in predictions.values())])

    def add(title: str, unit: str, axis: str, logarithmic: str, x: Real, ys: Real, name: str) -> None:
        panels[title, unit, axis, logarithmic] += overlaid(x, ys[0], dict(zip(predictions, ys[1:], strict=True)), name)

    for rows in _some(e.curves.transfer_curves):
        vgs, drain = e.pins[rows, G], currents[:, rows]
        name = f"vds {e.pins[rows[0], D].round(3):g} V, vbs {e.pins[rows[0], B]:.3g} V"
        if e.is_on[rows].any():
            middle, step = (vgs[1:] + vgs[:-1]) / 2, np.abs(np.diff(vgs))
            is_clear = np.minimum(drain[0, 1:], drain[0, :-1]) > 100 * max(e.curves.noise, _LEAST_SHOWN)
            add("Id", "A", "Vgs (V)", "", vgs, drain, name)
            add("Id", "A", "Vgs (V)", "y", vgs, _visible(drain), name)
            add("gm", "S", "Vgs (V)", "", middle, np.diff(drain) / step, name)
            add("gm/Id", "1/V", "Vgs (V)", "", middle, np.where(is_clear, np.diff(np.log(drain)) / step, np.nan), name)
    outputs = [rows for rows in e.curves.output_curves if e.is_on[rows].any()]
    outputs = [rows for rows in outputs if abs(e.pins[rows[0], B]) < 1e-3] or outputs
    for rows in _some(outputs):
        vds, drain, name = e.pins[rows, D], currents[:, rows], f"vgs {e.pins[rows[0], G]:.3g} V"
        middle, gds = (vds[1:] + vds[:-1]) / 2, np.abs(np.diff(drain) / np.diff(vds))
        add("Id", "A", "Vds (V)", "", vds, drain, name)
        add("gds", "S", "Vds (V)", "y", middle, gds, name)
        if (gm := _gm_across(e, rows, outputs, currents)) is not None:
            add("gm/gds", "", "Vds (V)", "y", middle[1:], ((gm[:, 1:] + gm[:, :-1]) / 2 / gds)[:, 1:], name)
    for title, pin, measured in (("Ib", B, e.body_current), ("Ig", G, e.gate_current)):
        if measured is not None and (sweeps := [r for r in e.curves.transfer_curves if np.isfinite(measured[r]).all()]):
            rows = max(sweeps, key=lambda rows: np.abs(measured[rows]).max())
            into = np.array([measured, *(points.currents[:, pin] for points in predictions.values())])
            name = f"vds {e.pins[rows[0], D].round(3):g} V, vbs {e.pins[rows[0], B]:.3g} V"
            add(title, "A", "Vgs (V)", "y", e.pins[rows, G], _visible(into[:, rows]), name)
    if not panels:  # single biases, on no curve
        add("Id", "A", "bias, in the file's order", "", np.arange(1, len(e.current) + 1), currents, "")
    return [
        Panel(title, unit, axis, traces, logarithmic) for (title, unit, axis, logarithmic), traces in panels.items()
    ]


def _some(curves: Sequence[Index]) -> list[Index]:
    return [curves[k] for k in evenly(len(curves), _MOST_CURVES)]


def _gm_across(e: Currents, rows: Index, outputs: Sequence[Index], currents: Real) -> Real | None:
    """From this output curve to the one with the nearest vgs, if that has the same drain and body voltages."""
    step = {k: abs(e.pins[other[0], G] - e.pins[rows[0], G]) for k, other in enumerate(outputs)}
    for k in sorted(step, key=step.__getitem__):
        other = outputs[k]
        if (
            step[k] > 1e-3
            and len(other) == len(rows)
            and np.allclose(e.pins[other][:, [D, B]], e.pins[rows][:, [D, B]])
        ):
            return np.abs(currents[:, other] - currents[:, rows]) / step[k]
    return None
