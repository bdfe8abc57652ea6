"""The threshold and the on and off currents over length, width and temperature, and the jumps in them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import mode

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.experiments import Currents
from rfmodel.compact.quality.bench import Bench
from rfmodel.compact.scaling import ROOM, Layout, Ranges
from rfmodel.compact.transistor import B, D, G, Structure
from rfmodel.plots import Panel, Trace
from rfmodel.scoring.currents import THRESHOLD_CURRENT, threshold
from rfmodel.simulators.osdi.module import Refused
from rfmodel.simulators.process import results_of

_FIGURES = ("Vth", "V", ""), ("Ion L / W", "A", ""), ("Ioff L / W", "A", "y")
_AXES = "length (um)", "finger width (um)", "temperature (C)"
_LENGTH, _WIDTH, _TEMPERATURE = range(3)
_STEPS, _HALVINGS = 16, 6
_LEAST_JUMPS = 5e-3, 0.02  # of Vth in volts, and of ln Ion


@dataclass(frozen=True)
class _Line:
    """Structures that differ along one axis."""

    name: str
    axis: int
    through: Structure
    places: Real

    def at(self, place: float) -> Structure:
        if self.axis == _TEMPERATURE:
            return self.through._replace(kelvin=place + 273.15)
        size = self.through.size
        size = size._replace(length=1e-6 * place) if self.axis == _LENGTH else size._replace(finger_width=1e-6 * place)
        return self.through._replace(size=size)


def trends(
    bench: Bench, ranges: Ranges, typical: Layout, measured: Sequence[Currents]
) -> tuple[list[Panel], list[str]]:
    """The plots, with the measured devices that lie on their lines; and the jumps, in words."""
    if not typical.squares:
        return [], []
    highest, vds = _saturated_bias(bench, measured)
    vgs = np.linspace(bench.gate_range[0], highest, 34)

    def modelled(structure: Structure) -> Real:
        try:
            current = bench.model.solve(structure, bench.pins(vgs, vds), with_charges=False).currents[:, D]
        except (Refused, np.linalg.LinAlgError):  # a kit has no bin there, and the line has a gap
            return np.full(len(_FIGURES), np.nan)
        return _figures(vgs, current, structure.size)

    def along(line: _Line) -> tuple[Real, list[str]]:
        values = np.array([modelled(line.at(place)) for place in line.places])
        return values, [] if line.axis == _TEMPERATURE else list(_jumps(line, values, modelled))

    dots = list(_measured_figures(bench, measured, highest, vds))
    traces: dict[tuple[int, int], list[Trace]] = {}
    jumps: list[str] = []
    all_lines = list(_lines(ranges, typical, mode(e.structure.kelvin for e in measured) if measured else ROOM))
    results = results_of([partial(along, line) for line in all_lines], bench.runs_in_ngspice)
    for line, (values, along_line) in zip(all_lines, results, strict=True):
        jumps += along_line
        others = np.delete(_place(line.through), line.axis)
        on_line = [(place, dot) for place, dot in dots if np.allclose(np.delete(place, line.axis), others, 1e-3, 1e-6)]
        places = np.array([place[line.axis] for place, _ in on_line])
        for k in range(len(_FIGURES)):
            points = Trace(places, np.array([dot[k] for _, dot in on_line]), line.name, True)
            traces.setdefault((line.axis, k), []).extend([Trace(line.places, values[:, k], line.name), points])
    panels = []
    for (axis, k), lines in traces.items():
        title, unit, scale = _FIGURES[k]
        panels.append(Panel(title, unit, _AXES[axis], lines, scale if axis == _TEMPERATURE else f"x{scale}"))
    return panels, jumps


def _saturated_bias(bench: Bench, measured: Sequence[Currents]) -> tuple[float, float]:
    """The end of the first device's transfer curve at the greatest vds, or else the supply."""
    for e in measured[:1]:
        if ends := [bench.polarity * e.pins[rows[-1]] for rows in e.curves.transfer_curves if not e.pins[rows[0], B]]:
            end = max(ends, key=lambda pins: pins[D])
            if end[G] > bench.gate_range[0]:
                return float(end[G]), float(end[D])
    return bench.gate_range[1], bench.supply


def _figures(vgs: Real, current: Real, size: Layout) -> Real:
    """The threshold by a constant current, and the currents of a square at the highest vgs and at zero."""
    square = np.abs(current) / (size.squares or 1) + 1e-30
    off = np.exp(np.interp(0, vgs, np.log(square), left=np.nan, right=np.nan))
    return np.array([threshold(vgs, square, THRESHOLD_CURRENT), square[-1], off])


def _measured_figures(
    bench: Bench, measured: Sequence[Currents], highest: float, vds: float
) -> Iterator[tuple[Real, Real]]:
    for e in measured:
        pins = bench.polarity * e.pins
        rows = np.flatnonzero((np.abs(pins[:, D] - vds) < 1e-3) & (pins[:, B] == 0) & (pins[:, G] < highest + 1e-3))
        rows = rows[np.argsort(pins[rows, G])]
        if len(rows) > 5:
            yield _place(e.structure), _figures(pins[rows, G], e.current[rows], e.structure.size)


def _place(structure: Structure) -> Real:
    return np.array([1e6 * structure.size.length, 1e6 * structure.size.finger_width, structure.kelvin - 273.15])


def _lines(ranges: Ranges, typical: Layout, kelvin: float) -> Iterator[_Line]:
    """Those over size are at ``kelvin``, where most devices were measured."""
    least, most = ranges.least, ranges.most
    lengths = 1e6 * np.geomspace(least.length, max(most.length, 4 * least.length), _STEPS)
    widths = 1e6 * np.geomspace(min(least.finger_width, most.finger_width / 4), most.finger_width, _STEPS)
    for width in dict.fromkeys((most.finger_width, least.finger_width)):
        yield _Line(f"W {1e6 * width:g} um", _LENGTH, Structure(typical._replace(finger_width=width), kelvin), lengths)
    for length in dict.fromkeys((least.length, most.length)):
        yield _Line(f"L {1e6 * length:g} um", _WIDTH, Structure(typical._replace(length=length), kelvin), widths)
    yield _Line(str(typical), _TEMPERATURE, Structure(typical, ROOM), np.linspace(-40, 125, 12))


def _jumps(line: _Line, values: Real, modelled: Callable[[Structure], Real]) -> Iterator[str]:
    """The step that stands out most from its neighbours is halved several times. A jump stays, and a slope shrinks."""

    def levels(figures: Real) -> Real:
        return np.stack([figures[..., 0], np.log(figures[..., 1])], axis=-1) / _LEAST_JUMPS

    steps = np.diff(levels(values), axis=0)
    padded = np.pad(steps, ((1, 1), (0, 0)), mode="reflect")
    surprises = np.nan_to_num(np.abs(steps - (padded[:-2] + padded[2:]) / 2))
    step, k = np.unravel_index(surprises.argmax(), surprises.shape)
    if surprises[step, k] < 1:
        return
    (left, right), (low, high) = line.places[step : step + 2], levels(values)[step : step + 2, k]
    for _ in range(_HALVINGS):
        middle = np.sqrt(left * right)
        level = levels(modelled(line.at(middle)))[k]
        if abs(level - low) > abs(high - level):
            right, high = middle, level
        else:
            left, low = middle, level
    if abs(high - low) > max(1, surprises[step, k] / 4):
        size = abs(high - low) * _LEAST_JUMPS[k]
        what = f"Ion by {100 * size:.0f} %" if k else f"Vth by {1e3 * size:.0f} mV"
        yield f"{what} at {'L' if line.axis == _LENGTH else 'W'} {middle:.3g} um and {line.name}"
