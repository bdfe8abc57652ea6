"""What a compact model was measured at. It goes on beyond that, so it warns there and does not refuse."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rfmodel.arrays import Real, evenly
from rfmodel.cards.fitted.ranges import beyond_measured
from rfmodel.compact.experiments import Currents, Experiment
from rfmodel.compact.scaling import ROOM, Layout, Ranges
from rfmodel.compact.transistor import B, D, G
from rfmodel.messages import Notice, warning
from rfmodel.units import ZERO_CELSIUS, engineering

_SAME_KELVIN = 5.0  # labs call anything from 22 to 27 C room temperature
_SAME_SIZE = 1.001
_KEPT_POINTS = 30

Span = tuple[float, float]


@dataclass(frozen=True)
class Coverage:
    """The least and the greatest of each. None where a card of format version 2 does not say."""

    vgs: Span | None = None
    vds: Span | None = None
    vbs: Span | None = None
    kelvin: Span | None = None

    @classmethod
    def of(cls, experiments: Sequence[Experiment]) -> Self:
        """A meter's sweep of a capacitor says little of the transistor at those voltages, so it counts last."""
        biased = [e for e in experiments if e.KIND in ("current", "S")] or experiments
        pins = np.concatenate([e.pins for e in biased]).round(4) + 0.0
        vgs, vds, vbs = (_span(pins[:, pin]) for pin in (G, D, B))
        return cls(vgs, vds, vbs, _span(np.array([e.structure.kelvin for e in biased])))

    def check(self, vgs: Real, vds: Real, vbs: float, kelvin: float) -> Iterator[Notice]:
        """A warning for each of these that lies outside."""
        for name, volts, measured in (("vgs", vgs, self.vgs), ("vds", vds, self.vds), ("vbs", vbs, self.vbs)):
            if measured:
                yield from beyond_measured(name, volts, measured)
        if self.kelvin and not self.kelvin[0] - _SAME_KELVIN <= kelvin <= self.kelvin[1] + _SAME_KELVIN:
            yield warning(
                f"the temperature of {kelvin - ZERO_CELSIUS:.0f} C is outside the measured range, "
                f"{self._temperatures}, so this is a prediction"
            )

    @property
    def _temperatures(self) -> str:
        return " to ".join(dict.fromkeys(f"{kelvin - ZERO_CELSIUS:.0f} C" for kelvin in self.kelvin or ()))

    def __str__(self) -> str:
        spans = {"vgs": self.vgs, "vds": self.vds, "vbs": self.vbs}
        parts = [
            f"{name} {' to '.join(dict.fromkeys(f'{v:g} V' for v in span))}" for name, span in spans.items() if span
        ]
        return ", ".join(filter(None, [*parts, self._temperatures]))


def _span(values: Real) -> Span:
    return float(values.min()), float(values.max())


def check_layout(asked: Layout, ranges: Ranges) -> Iterator[Notice]:
    """A warning for each dimension that lies outside the measured sizes."""
    for key, unit, value, low, high in zip(
        Layout._fields, ("", "m", "m"), asked, ranges.least, ranges.most, strict=True
    ):
        if not low / _SAME_SIZE <= value <= high * _SAME_SIZE:
            measured = " to ".join(dict.fromkeys(engineering(end, unit) for end in (low, high)))
            yield warning(
                f"{key} = {engineering(value, unit)} is outside the measured range, {measured}, so this is a prediction"
            )


@dataclass(frozen=True)
class TransferCurve:
    """Some points of a measured Id(vgs) at vbs = 0, which a library's page draws its corners over."""

    size: Layout
    kelvin: float
    vds: float
    vgs: tuple[float, ...]
    current: tuple[float, ...]


def transfer_curves(experiments: Sequence[Experiment]) -> Iterator[TransferCurve]:
    """Of each device, at its least and its greatest vds and at the temperature nearest to 27 C."""
    by_distance = sorted(experiments, key=lambda e: -abs(e.structure.kelvin - ROOM))
    for e in {e.device: e for e in by_distance if isinstance(e, Currents)}.values():
        sweeps = [rows for rows in e.curves.transfer_curves if abs(e.pins[rows[0], B]) < 1e-3 < abs(e.pins[rows[0], D])]
        sweeps.sort(key=lambda rows: abs(e.pins[rows[0], D]))
        for rows in sweeps[:1] + sweeps[1:][-1:]:
            kept = rows[evenly(len(rows), _KEPT_POINTS)]
            vgs, current = (tuple(float(f"{x:.5g}") for x in column) for column in (e.pins[kept, G], e.current[kept]))
            yield TransferCurve(e.structure.size, e.structure.kelvin, float(e.pins[rows[0], D]), vgs, current)
