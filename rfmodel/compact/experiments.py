"""The kinds of measurement that a compact model is fitted to. Each knows its biases, its residuals and its error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real, evenly
from rfmodel.compact.transistor import B, D, G, OperatingPoints, S, Structure
from rfmodel.extraction.channel_noise import packed_noise
from rfmodel.fit import fit_error
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.measurement.parameters import y_to_s
from rfmodel.scoring.currents import COUNTS_FROM, CurrentCurves

PORTS = (G, D, S, B)
"""The pin at each port of a measurement."""

_WEAK_INVERSION, _SLOPES = 0.15, 0.3  # their weights, against that of the current above threshold
_FLOOR, _LEAST_CURRENT = 1e-6, 5e-11  # below these, as a share and in amperes, leakage and noise rule
_FLAT = 0.03  # a change of ln Id between neighbours that is lost in their scatter
_OUTLYING = 0.04  # a larger residual counts by its size, and not by its square
_FREQUENCIES = 6
_WITHOUT_GAIN, _SOME_GAIN = 0.5, 0.05  # the weight of a bias without gain, and the share of the most that is some
_METER = np.array([1e5])  # Hz, low enough for the network to play no part


def _robust(r: Real) -> Real:
    return r / (1 + (r / _OUTLYING) ** 2) ** 0.25


@dataclass(frozen=True, eq=False)
class Experiment(ABC):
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

    @property
    def device(self) -> str:
        """Its name in messages and scores."""
        return f"{self.structure.size} ({self.specimen})" if self.specimen else str(self.structure.size)

    @property
    def noise_at(self) -> Real | None:
        return None

    @abstractmethod
    def residuals(self, found: OperatingPoints) -> Real:
        """Relative, and all of a like size."""

    def error(self, found: OperatingPoints) -> float:
        """In percent."""
        return 100 * float(np.abs(self.residuals(found)).mean())

    def thinned(self, most: int) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Currents(Experiment):
    """All drain currents of one size at one temperature, curve after curve."""

    current: Real
    curve: Index
    greatest: float
    gate_current: Real | None = None
    body_current: Real | None = None
    """Into those pins at the same biases, with NaN where they were not measured."""

    KIND, WORTH = "current", 0.5

    def residuals(self, found: OperatingPoints) -> Real:
        """In asinh Id, which is ln Id above the floor; then in its steps along each curve, which are gm and gds."""
        floor = max(_FLOOR * self.greatest, _LEAST_CURRENT)
        data, model = np.arcsinh(self.current / floor), np.arcsinh(found.currents[:, D] / floor)
        size = np.abs(self.current)
        weight = _WEAK_INVERSION + (1 - _WEAK_INVERSION) * size / (size + COUNTS_FROM / 2 * self.greatest)
        weight *= size / (size + 3 * floor)
        steps = np.diff(model - data) / (np.abs(np.diff(data)) + _FLAT) * np.minimum(weight[1:], weight[:-1])
        return _robust(np.concatenate([weight * (model - data), _SLOPES * steps[np.diff(self.curve) == 0]]))

    @cached_property
    def curves(self) -> CurrentCurves:
        """What scores a model against them."""
        fingers, width, length = self.structure.size
        vds, vgs, _, vbs = self.pins.T
        return CurrentCurves(vgs, vds, vbs, self.current, self.curve, fingers * width / length)

    def error(self, found: OperatingPoints) -> float:
        counts = np.abs(self.current) > COUNTS_FROM * self.greatest
        return (
            100 * float(np.abs(found.currents[counts, D] / self.current[counts] - 1).mean()) if counts.any() else np.nan
        )

    def thinned(self, most: int) -> Self:
        """Every so many points, so that the curves take turns; none that is lost in the floor."""
        size = np.abs(self.current)
        useful = np.flatnonzero((size > max(_FLOOR * self.greatest, _LEAST_CURRENT)) & (np.abs(self.pins[:, D]) > 1e-3))
        rows = useful[evenly(len(useful), most)]
        return self.at(rows)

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

    KIND, WORTH, BEST = "diode", 0.5, 0.05

    def residuals(self, found: OperatingPoints) -> Real:
        data, model = np.arcsinh(self.current / _LEAST_CURRENT), np.arcsinh(found.currents[:, D] / _LEAST_CURRENT)
        return _robust(_WEAK_INVERSION * (model - data))


@dataclass(frozen=True, eq=False)
class Scattering(Experiment):
    """On one frequency grid."""

    frequency: Real
    s: Complex
    measurements: tuple[Measurement, ...] = ()
    used: Mask | None = None
    """``[bias, frequency]``, false at a glitch. None means all."""

    KIND, WORTH = "S", 3.0

    @cached_property
    def counts(self) -> Mask:
        """``used``, spelt out."""
        return np.ones(self.s.shape[:2], bool) if self.used is None else self.used

    def modelled(self, found: OperatingPoints) -> Complex:
        return y_to_s(found.admittance(self.frequency, PORTS[: self.s.shape[-1]]))

    def residuals(self, found: OperatingPoints) -> Real:
        counts = self.counts[..., None, None]
        level = np.sqrt((counts * np.abs(self.s) ** 2).sum(axis=1) / np.maximum(counts.sum(axis=1), 1))[:, None]
        # Where the channel amplifies, S21 stands apart from S12. That is where most circuits work.
        gain = np.abs(self.s[..., 1, 0] - self.s[..., 0, 1]).mean(axis=1)[:, None, None, None]
        weight = counts * (_WITHOUT_GAIN + (1 - _WITHOUT_GAIN) * gain / (gain + _SOME_GAIN * gain.max() + 1e-12))
        return np.ascontiguousarray(weight * (self.modelled(found) - self.s) / (level + 1e-3)).view(float).ravel()

    def error(self, found: OperatingPoints) -> float:
        return float(fit_error(self.modelled(found), self.s, self.counts).mean())

    def thinned(self, most: int) -> Self:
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

    KIND, WORTH = "capacitance", 1.5

    def modelled(self, found: OperatingPoints) -> Real:
        y = found.admittance(_METER, range(4))[:, 0]
        return -y[:, list(self.low)][:, :, list(self.high)].imag.sum(axis=(1, 2)) / (2 * np.pi * _METER)

    def residuals(self, found: OperatingPoints) -> Real:
        size = np.maximum(np.abs(self.capacitance), 0.03 * np.abs(self.capacitance).max())
        return _robust((self.modelled(found) - self.capacitance) / size)

    def error(self, found: OperatingPoints) -> float:
        return 100 * float(np.abs(self.modelled(found) / self.capacitance - 1).mean())


@dataclass(frozen=True, eq=False)
class Noise(Experiment):
    """The noise parameters at one bias."""

    noise: NoiseParameters

    KIND, WORTH, BEST = "noise", 4, 0.02

    @property
    def noise_at(self) -> Real:
        return self.noise.frequency

    def modelled(self, found: OperatingPoints) -> NoiseParameters:
        own = found.noise_parameters(self.noise.frequency)
        return NoiseParameters(own.frequency, own.nfmin_db[0], own.gamma_opt[0], own.rn[0])

    def residuals(self, found: OperatingPoints) -> Real:
        difference = packed_noise(self.modelled(found)) - packed_noise(self.noise)
        return np.ascontiguousarray(difference).view(float).ravel()

    def error(self, found: OperatingPoints) -> float:
        """Of NFmin, in dB."""
        return float(np.abs(self.modelled(found).nfmin_db - self.noise.nfmin_db).mean())


@dataclass(frozen=True, eq=False)
class Flicker(Experiment):
    """The drain current's spectrum at one bias."""

    frequency: Real
    density: Real = field(repr=False)

    KIND, WORTH, BEST = "flicker", 4, 0.1

    @property
    def noise_at(self) -> Real:
        return self.frequency

    def modelled(self, found: OperatingPoints) -> Real:
        return found.noise_currents(self.frequency, (D,))[1][0, :, 0, 0].real

    def residuals(self, found: OperatingPoints) -> Real:
        return np.log(self.modelled(found) / self.density + 1e-300)
