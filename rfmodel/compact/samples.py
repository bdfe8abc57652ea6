"""The points of each experiment that a fit takes, and how much each counts.

Currents are compared as asinh(I / floor), which is ln I above the floor and zero in the noise. Its rise from point to
point is gm/Id along a transfer curve and gds/Id along an output curve, so fitting the rises fits gm/Id and gm/gds.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar
from zlib import crc32

import numpy as np

from rfmodel.arrays import Index, Mask, Real, evenly
from rfmodel.compact.experiments import Capacitances, Currents, Experiment, JunctionCurrents, Scattering
from rfmodel.compact.levels import Levels
from rfmodel.compact.presets import LEAKAGE_ROLES
from rfmodel.compact.transistor import B, D, G, OperatingPoints
from rfmodel.scoring.currents import COUNTS_FROM

_BIASES = {"current": (3600, 90, 600), "S": (500, 80, 230), "capacitance": (300, 20, 100)}
"""How many biases the fit takes of a kind in all; and of each experiment, at least and at most."""
_LEAKAGE_BIASES, _DIODE_BIASES = 40, 16

# Weights, against that of the current above threshold.
_WEAK_INVERSION, _RISE, _OUTPUT_CONDUCTANCE, _IMPACT = 0.2, 0.25, 0.35, 0.03
_LEAKAGE, _OFF_CURRENT = 0.1, 1.5

_LEAST_RISE = 0.03  # of ln Id between two points; a smaller one is lost in their scatter
_SATURATED_FROM = 0.7  # of the greatest vds
_TRANSFER_SHARE, _WEAK_SHARE = 0.6, 0.35  # of all points, and of a transfer curve's
_FEWEST_OF_A_CURVE = 4
_HIGH_INJECTION = 0.7  # of the steepest slope of a diode's ln I; beyond it, the series resistance rules
_DIODE_FLOOR = 2e-12  # amperes: cables leak about this much at a few volts


class Reading(NamedTuple):
    """A measured current that the model should meet."""

    row: int
    pin: int
    current: float
    floor: float
    weight: float


class Rise(NamedTuple):
    """A measured rise of ln Id from one row to another. Below ``least`` it is compared by its difference."""

    first: int
    second: int
    rise: float
    least: float
    weight: float


@dataclass(frozen=True, eq=False)
class CurrentSample(Experiment):
    """The channel's current. The first readings are the drain's, one for each bias."""

    readings: Sequence[Real]
    """An array for each field of `Reading`."""
    rises: Sequence[Real]
    """An array for each field of `Rise`."""
    is_on: Mask
    """Which residuals are those of the drain current above threshold."""

    KIND, WORTH, OUTLYING, NEEDS_CHARGES = "current", 1.0, 0.02, False

    def residuals(self, points: OperatingPoints) -> Real:
        row, pin, current, floor, weight = self.readings
        levels = np.arcsinh(points.currents[..., row.astype(int), pin.astype(int)] / floor)
        of_levels = weight * (levels - np.arcsinh(current / floor))
        first, second, rise, least, weight = self.rises
        modelled = levels[..., second.astype(int)] - levels[..., first.astype(int)]
        of_rises = weight * (np.arcsinh(modelled / least) - np.arcsinh(rise / least))
        return np.concatenate([of_levels, of_rises], axis=-1)


class LeakageSample(CurrentSample):
    """The currents of the gate, the body, and the drain when it is off."""

    KIND, BEST, OUTLYING = "leakage", 0.01, 0.15


class DiodeSample(CurrentSample):
    KIND, BEST, OUTLYING = "diode", 0.01, 0.05


Sample = TypeVar("Sample", bound=CurrentSample)


def sampled(experiments: Sequence[Experiment], roles: Collection[str] = ()) -> dict[Experiment, Experiment]:
    """What the fit takes, and for each the experiment that it is taken from. ``roles`` say which leakage is fitted."""
    counts = Counter(experiment.KIND for experiment in experiments)
    samples = {}
    for experiment in experiments:
        total, least, most = _BIASES.get(experiment.KIND, (0, 0, 0))
        for sample in _samples(experiment, int(np.clip(total // counts[experiment.KIND], least, most)), roles):
            if len(sample.pins):
                samples[sample] = experiment
    return samples


def _samples(experiment: Experiment, most: int, roles: Collection[str]) -> Iterator[Experiment]:
    if isinstance(experiment, Currents):
        # Each device takes other points than its neighbours, and the same ones in every fit.
        random = np.random.default_rng(crc32(f"{experiment.device} {experiment.structure.kelvin:.0f}".encode()))
        levels = Levels(experiment)
        yield _channel_sample(levels, most, "impact" in roles, random)
        if any(role in roles for role in LEAKAGE_ROLES):
            yield _leakage_sample(levels, max(_LEAKAGE_BIASES, most // 3), roles, random)
    elif isinstance(experiment, JunctionCurrents):
        yield _diode_sample(experiment)
    elif isinstance(experiment, Scattering | Capacitances):
        yield experiment.thinned(most)
    else:
        yield experiment


def _spread_over(rows: Index, count: float, random: np.random.Generator) -> Index:
    """About so many of the rows, in equal steps from a random start."""
    if count >= len(rows):
        return rows
    step = len(rows) / max(count, 1e-9)
    return rows[np.arange(random.uniform(0, step), len(rows), step).astype(int)]


def _some_curves(curves: Sequence[Index], most: float, random: np.random.Generator) -> list[Index]:
    chosen = random.permutation(len(curves))[: max(1, int(most / _FEWEST_OF_A_CURVE))]
    return [curves[k] for k in np.sort(chosen)]


def _channel_sample(levels: Levels, most: int, with_impact: bool, random: np.random.Generator) -> CurrentSample:
    measured, floor = levels.measured, levels.drain_floor
    size, level = np.abs(measured.current), np.arcsinh(measured.current / floor)
    weight = _WEAK_INVERSION + (1 - _WEAK_INVERSION) * size**2 / (size**2 + (COUNTS_FROM / 2 * measured.greatest) ** 2)
    weight *= size / (size + 3 * floor)
    transfers, outputs = (
        [rows[levels.is_channel[rows]] for rows in curves if levels.is_channel[rows].sum() > 1]
        for curves in (measured.curves.transfer_curves, measured.curves.output_curves)
    )
    share = _TRANSFER_SHARE if transfers and outputs else float(bool(transfers))
    transfers, outputs = (
        _some_curves(transfers, share * most, random),
        _some_curves(outputs, most - share * most, random),
    )

    paths, rises = [], []
    for rows in transfers:
        count, is_on = share * most / len(transfers), measured.is_on[rows]
        weak = _spread_over(rows[~is_on], _WEAK_SHARE * count, random)
        paths.append(np.append(weak, _spread_over(rows[is_on], count - len(weak), random)))
    for rows in outputs:
        count, saturated = (1 - share) * most / len(outputs), _saturated(levels, rows)
        if len(saturated) > 1:
            rises += _output_rise(levels, saturated, float(weight[saturated].min()))
            below = _spread_over(rows[: -len(saturated)], count - 2, random)
            paths += [np.append(below, saturated[0]), saturated[-1:]]
        else:
            paths.append(_spread_over(rows, count, random))
    for first, second in (pair for path in paths for pair in pairwise(path.tolist())):
        rise = level[second] - level[first]
        least = _LEAST_RISE + 0.3 * abs(rise)
        rises.append(Rise(first, second, rise, least, _RISE * min(weight[first], weight[second])))

    usable = np.flatnonzero(levels.is_channel)
    if len(usable) <= most or not paths:  # these need not lie on any curve
        paths.append(usable[evenly(len(usable), most)])
    rows = np.unique(np.concatenate([*paths, np.flatnonzero(levels.is_off_current & levels.is_channel)]))
    readings = [Reading(row, D, measured.current[row], floor, weight[row]) for row in rows]
    if with_impact and measured.body_current is not None:
        body = measured.body_current
        readings += [Reading(row, B, body[row], levels.body_floor, _IMPACT) for row in rows[levels.is_ionising[rows]]]
    return _sample(CurrentSample, measured, readings, rises, measured.is_on[rows])


def _saturated(levels: Levels, rows: Index) -> Index:
    vds = levels.vds[rows]
    return rows[vds >= _SATURATED_FROM * abs(vds[-1]) - 1e-9]


def _output_rise(levels: Levels, rows: Index, weight: float) -> list[Rise]:
    """From a line through all of these points, since a long channel's gds is smaller than the scatter of two."""
    vds, level = levels.vds[rows], np.arcsinh(levels.measured.current[rows] / levels.drain_floor)
    rise = np.polyfit(vds, level, 1)[0] * (vds[-1] - vds[0])
    if rise * levels.polarity <= 0:  # noise or self-heating, and the model has neither
        return []
    scatter = np.sqrt(np.mean(np.diff(level, 2) ** 2) / 6) if len(rows) > 3 else 0.0
    uncertainty = scatter * np.sqrt(12 / len(rows))
    weight *= _OUTPUT_CONDUCTANCE * abs(rise) / np.hypot(rise, 5 * uncertainty)
    return [Rise(rows[0], rows[-1], rise, 0.3 * abs(rise) + uncertainty + 1e-5, weight)]


def _leakage_sample(levels: Levels, most: int, roles: Collection[str], random: np.random.Generator) -> LeakageSample:
    measured, is_off = levels.measured, levels.is_biased & ~levels.is_channel
    off = _spread_over(random.permutation(np.flatnonzero(is_off)), most * 0.6, random)
    on = _spread_over(random.permutation(np.flatnonzero(~is_off)), most * 0.4 * ("gate" in roles), random)
    readings = [Reading(row, D, measured.current[row], levels.drain_floor, _LEAKAGE) for row in off]
    for row in np.flatnonzero(levels.is_off_current & (levels.forward_current > levels.drain_floor))[:1]:
        readings.append(Reading(row, D, measured.current[row], levels.drain_floor / 3, _OFF_CURRENT))
    others = [(B, measured.body_current, levels.body_floor, np.append(off, on[~levels.is_ionising[on]]))]
    if "gate" in roles:
        others.append((G, measured.gate_current, levels.gate_floor, np.append(off, on)))
    for pin, current, floor, rows in others:
        if current is not None:
            readings += [Reading(row, pin, current[row], floor, _LEAKAGE) for row in rows if np.isfinite(current[row])]
    return _sample(LeakageSample, measured, readings)


def _diode_sample(diode: JunctionCurrents) -> DiodeSample:
    """Without high forward currents: the card has no resistance in series with a junction."""
    order = np.argsort(np.abs(diode.reverse_bias))
    size = np.abs(diode.current)
    order = order[np.abs(diode.reverse_bias[order]) > 1e-3]
    usable = []
    for sign in (-1, 1):
        rows = order[np.sign(diode.reverse_bias[order]) == sign]
        slopes = np.diff(np.log(size[rows] + _DIODE_FLOOR)) / (np.diff(np.abs(diode.reverse_bias[rows])) + 1e-9)
        is_steep = slopes > _HIGH_INJECTION * slopes[size[rows[1:]] > 1e3 * _DIODE_FLOOR].max(initial=0)
        if len(rows) and size[rows].max() > 1e6 * _DIODE_FLOOR and is_steep.any():
            rows = rows[: np.flatnonzero(is_steep)[-1] + 1]
        usable += rows[evenly(len(rows), _DIODE_BIASES)].tolist()
    readings = [Reading(row, B, -2 * float(diode.current[row]), 2 * _DIODE_FLOOR, _LEAKAGE) for row in usable]
    return _sample(DiodeSample, diode, readings)


def _sample(
    kind: type[Sample],
    whole: Experiment,
    readings: Sequence[Reading],
    rises: Sequence[Rise] = (),
    is_on: Mask | None = None,
) -> Sample:
    """Keeps the biases that the readings name, and numbers the rows anew."""
    of_readings = np.array(readings, float).reshape(-1, len(Reading._fields)).T
    of_rises = np.array(rises, float).reshape(-1, len(Rise._fields)).T
    rows = np.unique(of_readings[0]).astype(int)
    of_readings[0], of_rises[:2] = np.searchsorted(rows, of_readings[0]), np.searchsorted(rows, of_rises[:2])
    counts = np.zeros(len(readings) + len(rises), bool)
    if is_on is not None:
        counts[: len(is_on)] = is_on
    return kind(
        whole.structure, whole.pins[rows], list(of_readings), list(of_rises), counts,
        source=whole.source, specimen=whole.specimen,
    )  # fmt: skip
