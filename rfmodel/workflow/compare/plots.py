"""The plots that only a comparison has: errors on a map of the sizes, and several models' S-parameters and noise."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.arrays import Complex, evenly
from rfmodel.compact.experiments import Experiment, Noise, Scattering
from rfmodel.compact.operating_points import D, G
from rfmodel.compact.overlays import overlaid, overlays, paged
from rfmodel.compact.scaling import Layout
from rfmodel.plots import Gallery, Panel, Trace
from rfmodel.scoring.scores import QUANTITIES, grade_of_one
from rfmodel.workflow.compare.scoring import Entry

_MOST_BIASES, _MOST_FREQUENCIES = 60, 100


def galleries_of(entries: Sequence[Entry], experiments: Sequence[Experiment]) -> Iterator[Gallery]:
    """In the order of the page."""
    if maps := _maps(entries):
        lead = "Each device's error; of repeats, temperatures and biases, the worst. A missing point could not be run."
        yield Gallery("Errors over size", lead, maps)
    if views := dict(_scattering_views(entries, [e for e in experiments if isinstance(e, Scattering)])):
        yield Gallery("S-parameters", "Some of the biases, with each model's fit error. The worst comes first:", views)
    whole = {
        e: {entry.contender.name: p.points for entry in entries if (p := entry.predictions.get(e)) and p.rows.all()}
        for e in experiments
    }
    yield from overlays({e: models for e, models in whole.items() if models})
    panels = []
    for e, models in whole.items():
        if isinstance(e, Noise) and models:
            modelled = {name: e.modelled(points).nfmin_db for name, points in models.items()}
            traces = overlaid(e.noise.frequency / 1e9, e.noise.nfmin_db, modelled)
            panels.append(Panel(f"NFmin, {_bias(e, 0)}", "dB", "frequency (GHz)", traces))
    if panels:
        yield Gallery("Noise", "Measured against modelled.", paged(panels))


def _maps(entries: Sequence[Entry]) -> dict[str, list[Panel]]:
    """A view for each quantity that was measured at several sizes, with a panel for each model."""
    worst: dict[str, dict[str, dict[Layout, float]]] = {quantity: defaultdict(dict) for quantity in QUANTITIES}
    for entry in entries:
        for e, prediction in entry.predictions.items():
            size = Layout(
                1, float(f"{e.structure.size.fingers * e.structure.size.finger_width:.6g}"), e.structure.size.length
            )
            for error in prediction.errors:
                if not np.isnan(error.value) and not e.structure.junction and e.structure.size.squares:
                    by_size = worst[error.quantity][entry.contender.name]
                    by_size[size] = max(error.value, by_size.get(size, 0))
    views = {}
    for quantity, by_model in worst.items():
        if any(len(by_size) > 1 for by_size in by_model.values()):
            title, unit = QUANTITIES[quantity].title, QUANTITIES[quantity].unit
            views[f"{title}, in {unit}"] = [_map(name, quantity, by_size) for name, by_size in by_model.items()]
    return views


def _map(model: str, quantity: str, errors: dict[Layout, float]) -> Panel:
    _, width, length = 1e6 * np.array(list(errors)).T
    labels = [f"{error:.2g}" if error < 99 else f"{error:.0f}" for error in errors.values()]
    grades = [int(grade_of_one(quantity, error)) for error in errors.values()]
    return Panel(model, "total width (um)", "length (um)", [Trace(length, width, labels=labels, grades=grades)], "xy")


def _scattering_views(entries: Sequence[Entry], sweeps: Sequence[Scattering]) -> Iterator[tuple[str, list[Panel]]]:
    at_bias: dict[tuple[Scattering, int], dict[str, tuple[float, Complex]]] = defaultdict(dict)
    for entry in entries:
        for e in sweeps:
            if (prediction := entry.predictions.get(e)) and isinstance(prediction.part, Scattering):
                modelled = prediction.part.modelled(prediction.points)
                for row, error, s in zip(
                    np.flatnonzero(prediction.rows).tolist(), prediction.errors, modelled, strict=True
                ):
                    at_bias[e, row][entry.contender.name] = error.value, s
    places = list(at_bias)
    worst = sorted(places, key=lambda place: -max(error for error, _ in at_bias[place].values()))[:1]
    for e, row in dict.fromkeys([*worst, *(places[k] for k in evenly(len(places), _MOST_BIASES))]):
        errors = ", ".join(f"{name} {error:.1f} %" for name, (error, _) in at_bias[e, row].items())
        models = {name: s for name, (_, s) in at_bias[e, row].items()}
        yield f"{e.measurements[row].source}, {_bias(e, row)}: {errors}", list(_s_panels(e, row, models))


def _s_panels(e: Scattering, row: int, models: dict[str, Complex]) -> Iterator[Panel]:
    """Between gate and drain. Each phase keeps within half a turn of the measured one, so that none jumps alone."""
    points = np.flatnonzero(e.counts[row])
    points = points[evenly(len(points), _MOST_FREQUENCIES)]
    gigahertz = e.frequency[points] / 1e9
    for unit in ("dB", "deg"):
        for i, j in ((0, 0), (1, 0), (0, 1), (1, 1)):
            s = np.array([e.s[row], *models.values()])[:, points, i, j]
            if unit == "dB":
                shown = 20 * np.log10(np.abs(s) + 1e-15)
            else:
                shown = np.degrees(np.unwrap(np.angle(s[0])) + np.angle(s * s[0].conj()))
            traces = overlaid(gigahertz, shown[0], dict(zip(models, shown[1:], strict=True)))
            yield Panel(f"S{i + 1}{j + 1}", unit, "frequency (GHz)", traces)


def _bias(e: Experiment, row: int) -> str:
    vgs, vds = e.pins[row, [G, D]].round(4) + 0.0
    return f"vgs {vgs:g} V, vds {vds:g} V"
