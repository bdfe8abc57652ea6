"""The kinds of measurement that a compact model is fitted to. Each knows its biases, its residuals and its error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real, evenly
from rfmodel.compact.scaling import Layout
from rfmodel.compact.transistor import B, D, G, OperatingPoints, S, Structure
from rfmodel.extraction.channel_noise import packed_noise
from rfmodel.fit import fit_error
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.measurement.parameters import y_to_s
from rfmodel.scoring.currents import COUNTS_FROM, CurrentCurves

PORTS = (G, D, S, B)
"""The pin at each port of a measurement."""

_FREQUENCIES = 6
_WITHOUT_GAIN, _SOME_GAIN = 0.5, 0.05  # the weight of a bias without gain, and the share of the most that is some
_METER = np.array([1e5])  # Hz, low enough for the network to play no part
_LEAST_CAPACITANCE = 0.03  # of a curve's greatest; errors of a smaller one count against this
_TINY = 1e-300


class Specimen(NamedTuple):
    """One device on one die."""

    size: Layout
    name: str = ""


@dataclass(frozen=True, eq=False)
class Experiment(ABC):
    """Its methods take the model's operating points at ``pins``. Residuals keep any axes that these have in front."""

    structure: Structure
    pins: Real
    """``[bias, pin]``"""
    source: str = field(default="", kw_only=True)
    """The file that it came from, or the first of several, for messages."""
    specimen: str = field(default="", kw_only=True)
    """Tells repeats of one size apart: two dies, or two places on a die. Empty where a size was measured once."""

    KIND: ClassVar[str]
    WORTH: ClassVar[float]
    """How many independent points each bias counts as, against the parameters' priors."""
    BEST: ClassVar[float] = 0.002
    """A residual that nobody would need to better."""
    OUTLYING: ClassVar[float] = np.inf
    """A larger residual counts by its size, and not by its square."""
    NEEDS_CHARGES: ClassVar[bool] = True

    @property
    def subject(self) -> Specimen:
        """What was measured."""
        return Specimen(self.structure.size, self.specimen)

    @property
    def device(self) -> str:
        """Its name in messages and scores."""
        if self.structure.junction:
            area, perimeter = self.structure.junction
            return f"the junction of {1e12 * area:.4g} um2 and {1e6 * perimeter:.4g} um"
        return f"{self.structure.size} ({self.specimen})" if self.specimen else str(self.structure.size)

    @property
    def noise_at(self) -> Real | None:
        """The frequencies at which it needs the model's noise."""
        return None

    @abstractmethod
    def residuals(self, points: OperatingPoints) -> Real:
        """Relative, and all of a like size."""

    def error(self, points: OperatingPoints) -> float:
        """In percent."""
        return 100 * float(np.abs(self.residuals(points)).mean())


@dataclass(frozen=True, eq=False)
class Currents(Experiment):
    """All drain currents of one device at one temperature, curve after curve. A fit takes `samples` of them."""

    current: Real
    curve: Index
    greatest: float
    gate_current: Real | None = None
    body_current: Real | None = None
    """Into those pins at the same biases, with NaN where they were not measured."""

    KIND, WORTH, NEEDS_CHARGES = "current", 0.5, False

    @cached_property
    def is_on(self) -> Mask:
        return np.abs(self.current) > COUNTS_FROM * self.greatest

    def residuals(self, points: OperatingPoints) -> Real:
        return points.currents[..., self.is_on, D] / self.current[self.is_on] - 1

    @cached_property
    def curves(self) -> CurrentCurves:
        """What scores a model against them."""
        vds, vgs, _, vbs = self.pins.T
        return CurrentCurves(vgs, vds, vbs, self.current, self.curve, self.structure.size.squares)

    def error(self, points: OperatingPoints) -> float:
        return super().error(points) if self.is_on.any() else np.nan

    def at(self, rows: Index | Mask) -> Self:
        """Only these points."""
        gate, body = (None if other is None else other[rows] for other in (self.gate_current, self.body_current))
        pins, current, curve = self.pins[rows], self.current[rows], self.curve[rows]
        return replace(self, pins=pins, current=current, curve=curve, gate_current=gate, body_current=body)


@dataclass(frozen=True, eq=False)
class JunctionCurrents(Experiment):
    """The current of a junction diode, whose area and perimeter are ``structure.junction``. The drain stands for it."""

    current: Real
    """Into the drain."""

    KIND, WORTH, NEEDS_CHARGES = "diode", 0.5, False

    def __post_init__(self) -> None:
        """Source and gate go to the drain's voltage, so that no channel, gate or GIDL current joins the junction's."""
        pins = np.zeros_like(self.pins)
        pins[:, B] = -self.reverse_bias
        object.__setattr__(self, "pins", pins)

    @property
    def reverse_bias(self) -> Real:
        """The drain's voltage above the body's."""
        return self.pins[:, D] - self.pins[:, B]

    def modelled(self, points: OperatingPoints) -> Real:
        """Half of the body's current, since the source's junction is a twin of the drain's."""
        return -points.currents[..., B] / 2

    def residuals(self, points: OperatingPoints) -> Real:
        return np.log(np.abs(self.modelled(points)) + _TINY) - np.log(np.abs(self.current) + _TINY)


@dataclass(frozen=True, eq=False)
class Scattering(Experiment):
    """On one frequency grid."""

    frequency: Real
    s: Complex
    measurements: tuple[Measurement, ...] = ()
    used: Mask | None = None
    """``[bias, frequency]``, false at a glitch. None means all."""

    KIND, WORTH = "S", 8.0

    @cached_property
    def counts(self) -> Mask:
        """``used``, spelt out."""
        return np.ones(self.s.shape[:2], bool) if self.used is None else self.used

    def modelled(self, points: OperatingPoints) -> Complex:
        return y_to_s(points.admittance(self.frequency, PORTS[: self.s.shape[-1]]))

    def residuals(self, points: OperatingPoints) -> Real:
        counts = self.counts[..., None, None]
        level = np.sqrt((counts * np.abs(self.s) ** 2).sum(axis=1) / np.maximum(counts.sum(axis=1), 1))[:, None]
        # Where the channel amplifies, S21 stands apart from S12. That is where most circuits work.
        gain = np.abs(self.s[..., 1, 0] - self.s[..., 0, 1]).mean(axis=1)[:, None, None, None]
        weight = counts * (_WITHOUT_GAIN + (1 - _WITHOUT_GAIN) * gain / (gain + _SOME_GAIN * gain.max() + 1e-12))
        return _as_reals(weight * (self.modelled(points) - self.s) / (level + 1e-3), axes=4)

    def error(self, points: OperatingPoints) -> float:
        return float(fit_error(self.modelled(points), self.s, self.counts).mean())

    def thinned(self, most: int) -> Self:
        """At most so many biases, at a few frequencies."""
        rows = np.sort(np.random.default_rng(0).permutation(len(self.pins))[:most])
        columns = evenly(len(self.frequency), 2 * _FREQUENCIES)[::-2][::-1]
        s, used = self.s[rows][:, columns], self.counts[rows][:, columns]
        return replace(self, pins=self.pins[rows], frequency=self.frequency[columns], s=s, used=used)


@dataclass(frozen=True, eq=False)
class Capacitances(Experiment):
    """What a meter reads between two groups of pins, with the others guarded."""

    capacitance: Real
    high: tuple[int, ...]
    low: tuple[int, ...]
    swept: Real
    label: str

    KIND, WORTH, OUTLYING = "capacitance", 2.0, 0.02

    def modelled(self, points: OperatingPoints) -> Real:
        y = points.admittance(_METER, range(4))[..., 0, :, :]
        return -y[..., list(self.low), :][..., list(self.high)].imag.sum(axis=(-2, -1)) / (2 * np.pi * _METER)

    def residuals(self, points: OperatingPoints) -> Real:
        size = np.maximum(np.abs(self.capacitance), _LEAST_CAPACITANCE * np.abs(self.capacitance).max())
        return (self.modelled(points) - self.capacitance) / size

    def error(self, points: OperatingPoints) -> float:
        return 100 * float(np.abs(self.modelled(points) / self.capacitance - 1).mean())

    def thinned(self, most: int) -> Self:
        """At most so many biases. A junction's curve is smooth, and does with fewer than a gate's."""
        rows = evenly(len(self.pins), most // 2 if self.structure.junction else 2 * most)
        return replace(self, pins=self.pins[rows], capacitance=self.capacitance[rows], swept=self.swept[rows])


@dataclass(frozen=True, eq=False)
class Noise(Experiment):
    """The noise parameters at one bias."""

    noise: NoiseParameters

    KIND, WORTH, BEST = "noise", 4, 0.02

    @property
    def noise_at(self) -> Real:
        return self.noise.frequency

    def modelled(self, points: OperatingPoints) -> NoiseParameters:
        noise = points.noise_parameters(self.noise.frequency)
        nfmin_db, gamma_opt, rn = (values[..., 0, :] for values in (noise.nfmin_db, noise.gamma_opt, noise.rn))
        return NoiseParameters(noise.frequency, nfmin_db, gamma_opt, rn)

    def residuals(self, points: OperatingPoints) -> Real:
        measured = packed_noise(self.noise)
        return _as_reals(packed_noise(self.modelled(points)) - measured, axes=measured.ndim)

    def error(self, points: OperatingPoints) -> float:
        """Of NFmin, in dB."""
        return float(np.abs(self.modelled(points).nfmin_db - self.noise.nfmin_db).mean())


@dataclass(frozen=True, eq=False)
class Flicker(Experiment):
    """The drain current's spectrum at one bias."""

    frequency: Real
    density: Real = field(repr=False)

    KIND, WORTH, BEST = "flicker", 4, 0.1

    @property
    def noise_at(self) -> Real:
        return self.frequency

    def modelled(self, points: OperatingPoints) -> Real:
        return points.noise_currents(self.frequency, (D,))[1][..., 0, :, 0, 0].real

    def residuals(self, points: OperatingPoints) -> Real:
        return np.log(self.modelled(points) / self.density + _TINY)


def _as_reals(values: Complex, axes: int) -> Real:
    """The last so many axes as one row of real and imaginary parts."""
    return np.ascontiguousarray(values).view(float).reshape(*values.shape[: values.ndim - axes], -1)
