"""What a real bench adds to the data, as independent causes of one standard deviation each (JCGM 100:2008).

Each cause is a small section at the probes: I + dT, in the form of `rfmodel.deembed.sections`. It acts on the device
and on the dummies that share it, and so becomes a small section around the de-embedded device.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Z0, Complex, Index, Real, evenly
from rfmodel.deembed.apply import METHODS
from rfmodel.deembed.fixture import Fixture
from rfmodel.deembed.sections import small_change

LANDINGS = 4
"""The device's files are dealt out among so many landings of the probes."""
ONE_LANDING, EACH_FILE = "one landing", "each file"
"""Files do not say whether the probes were lifted between them, so the budget takes the worse of the two."""

_AT_ZERO_HERTZ = 0.25  # of a calibration error's size at the top of the band
_STEP = 1e-3  # of a standard deviation, for derivatives
_POINTS = 24
_NEPERS_PER_DB = np.log(10) / 20


@dataclass(frozen=True)
class BenchErrors:
    """One standard deviation each; the first four at the top of the band. Zero turns one off."""

    directivity: float = 10 ** (-45 / 20)
    match: float = 10 ** (-45 / 20)
    tracking: float = 0.03
    """In dB, on the way into each port and on the way out; as is ``phase``, in degrees."""
    phase: float = 0.3
    contact: float = 0.1
    placement: float = 3e-12
    open: float = 0.5e-15


class Cause(NamedTuple):
    key: str
    """Its field of `BenchErrors`."""
    only_if: str = ""


class _Source(NamedTuple):
    cause: Cause
    acts_on: tuple[str, ...]
    port: int
    section: Complex
    """The two by two dT of its port, times a function of frequency."""
    shape: int


def _shapes(frequency: Real, top: float) -> Real:
    """Three smooth ripples whose squares add up to the envelope's, then a delay, a bent delay, one and jω's ω."""
    x = np.minimum(frequency / top, 1)
    envelope = _AT_ZERO_HERTZ + (1 - _AT_ZERO_HERTZ) * x
    ripples = envelope * np.sqrt(0.5) * np.array([np.ones_like(x), np.cos(np.pi * x), np.sin(np.pi * x)])
    return np.array([*ripples, 0.9 * x, 0.44 * x * np.cos(np.pi * x), np.ones_like(x), 2 * np.pi * frequency])


_RIPPLES, _DELAYS, _FLAT, _RISING = (0, 1, 2), (3, 4), 5, 6


def _in_volts_and_amperes(waves: Sequence[Sequence[complex]]) -> Complex:
    mixing = np.array([[1, 1], [1, -1]])
    return mixing @ np.array(waves, complex) @ mixing / 2


def _sources(errors: BenchErrors, ports: int, dummies: Sequence[str]) -> Iterator[_Source]:
    everything = ("device", *dummies)
    inward, outward = _in_volts_and_amperes([[1, 0], [0, 0]]), _in_volts_and_amperes([[0, 0], [0, 1]])
    series, shunt = np.array([[0, 1 / Z0], [0, 0]], complex), np.array([[0, 0], [Z0, 0]], complex)
    for port in range(ports):
        for key, waves in (("directivity", [[0, 0], [1, 0]]), ("match", [[0, 1], [0, 0]])):
            size = getattr(errors, key) / np.sqrt(2) * _in_volts_and_amperes(waves)  # for each of two parts
            yield from (_Source(Cause(key), everything, port, part * size, k) for part in (1, 1j) for k in _RIPPLES)
        for way in (inward, outward):
            gain, turn = errors.tracking * _NEPERS_PER_DB * way, 1j * np.radians(errors.phase) * way
            yield from (_Source(Cause("tracking"), everything, port, gain, k) for k in _RIPPLES)
            yield from (_Source(Cause("phase"), everything, port, turn, k) for k in _DELAYS)
        if "open" in dummies:
            yield _Source(Cause("open"), ("open",), port, 1j * errors.open * shunt, _RISING)
    for name in (*dummies, "device"):  # the device's come last
        for port in range(ports):
            only_if = ONE_LANDING if name == "device" else ""
            yield _Source(Cause("contact", only_if), (name,), port, errors.contact * series, _FLAT)
            yield _Source(Cause("placement", only_if), (name,), port, 1j * errors.placement * series, _RISING)


@dataclass(frozen=True, eq=False)
class Disturbances:
    """How each cause changes de-embedded S-parameters."""

    errors: BenchErrors
    fixture: Fixture | None
    frequency: Real
    """All that were measured."""
    order: tuple[int, ...]
    """The analyser's port at each port of the de-embedded data."""
    has_several_files: bool = False

    @cached_property
    def _sources(self) -> list[_Source]:
        dummies = METHODS[self.fixture.method].dummies if self.fixture else ()
        return [source for source in _sources(self.errors, len(self.order), dummies) if source.section.any()]

    @cached_property
    def _relanded(self) -> list[int]:
        return [k for k, s in enumerate(self._sources) if s.cause.only_if and self.has_several_files]

    @property
    def causes(self) -> list[Cause]:
        again = [Cause(self._sources[k].cause.key, EACH_FILE) for k in self._relanded]
        return [source.cause for source in self._sources] + LANDINGS * again

    def __call__(self, frequency: Real, s: Complex, landing: Index) -> Complex:
        """dS ``[measurement, cause, frequency, port, port]``."""
        grid, sections = self._sections
        weights = np.stack([np.interp(frequency, grid, row) for row in np.eye(len(grid))], axis=1)
        changes = small_change(np.moveaxis(np.tensordot(weights, sections, (1, 1)), 0, 1), s)
        own = [(landing % LANDINGS == k).reshape(-1, 1, 1, 1, 1) * changes[:, self._relanded] for k in range(LANDINGS)]
        return np.concatenate([changes, *own], axis=1) if self._relanded else changes

    def _at_probes(self, frequency: Real, name: str) -> Complex:
        ports, shapes = len(self.order), _shapes(frequency, self.frequency[-1])
        sections = np.zeros((len(self._sources), len(frequency), 2 * ports, 2 * ports), complex)
        for own, source in zip(sections, self._sources, strict=True):
            if name in source.acts_on:
                own[:, source.port :: ports, source.port :: ports] = (
                    shapes[source.shape, :, None, None] * source.section
                )
        return sections

    @cached_property
    def _sections(self) -> tuple[Real, Complex]:
        """With F the fixture's section: dT at the device = (F dT + dF) F⁻¹, where dF comes from the dummies."""
        grid = self.frequency[evenly(len(self.frequency), _POINTS)]
        sections = self._at_probes(grid, "device")
        if self.fixture:
            inward = METHODS[self.fixture.method].parasitics(self.fixture, grid).inward
            sections = (inward @ sections + self._fixture_changes(self.fixture, grid, inward)) @ np.linalg.inv(inward)
        order = [*self.order, *(len(self.order) + port for port in self.order)]
        return grid, sections[..., order, :][..., order]

    def _fixture_changes(self, fixture: Fixture, grid: Real, inward: Complex) -> Complex:
        method = METHODS[fixture.method]
        dummies = {name: fixture.dummy(name) for name in method.dummies}
        changes = {name: small_change(self._at_probes(m.frequency, name), m.s[None])[0] for name, m in dummies.items()}
        result = np.zeros((len(self._sources), *inward.shape), complex)
        for k, source in enumerate(self._sources):
            moved = {n: replace(m, s=m.s + _STEP * changes[n][k]) for n, m in dummies.items() if n in source.acts_on}
            if moved:
                result[k] = (method.parasitics(replace(fixture, **moved), grid).inward - inward) / _STEP  # type: ignore[arg-type]
        return np.nan_to_num(result)
