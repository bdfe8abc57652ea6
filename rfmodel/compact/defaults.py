"""The values that a model takes for what a card leaves open.

They cannot be read back: a model may declare a parameter as zero, and compute its default only if it is not given. So
the default is found as the value that, when given, changes nothing.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import ROOM, Layout
from rfmodel.compact.transistor import Structure, Transistor, pin_voltages
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Refused

_BIASES = np.array(
    [(0, 1, -0.5), (0.3, 0.1, 0), (0.4, 1, -0.7), (0.7, 0.3, -0.3), (1, 1, 0), (1, -0.2, -0.4), (-0.7, 0.5, 0)]
)
"""vgs, vds and vbs, as shares of the supply."""
_NOISE_AT = np.array([10.0, 1e9])
_SHORT = 1e-7, 2.5e-7
_HOT = ROOM + 60
_FLOORS = 1e-15, 1e-19, 1e-30  # of currents, capacitances and noise densities
_SAME = 1e-7  # in ln of any of them
_MOST_STEPS = 12
_DECADES = [sign * x for x in (*10.0 ** np.arange(-20, 21), 0.3, 0.6, 1.5, 2, 3, 5) for sign in (1, -1)]


class Defaults:
    """Of a transistor whose core has the card as its settings."""

    def __init__(self, transistor: Transistor, pins: Real) -> None:
        """It is compared at the biases ``pins``."""
        self._transistor, self._pins = replace(transistor, laws={}), pins

    @classmethod
    def of_mosfet(cls, transistor: Transistor, supply: float) -> Self:
        """With biases in all of its regions, measured or not."""
        return cls(transistor, pin_voltages(*(supply * _BIASES.T)))

    def _at_size(self, size: Layout, values: Mapping[str, float]) -> Real:
        """Currents, capacitances and noise when hot, on logarithmic scales."""
        network = {name: float(unit == "ohm") for name, unit in self._transistor.network.units.items()}
        points = self._transistor.solve(Structure(size, _HOT), self._pins, network | dict(values), noise_at=_NOISE_AT)
        figures = zip((points.currents, points.capacitances, points.densities), _FLOORS, strict=True)
        return np.concatenate([np.arcsinh(figure / floor).ravel() for figure, floor in figures])

    @cached_property
    def _sizes(self) -> list[Layout]:
        """The least, and a short one that the card accepts: a long gate hides the short-channel effects."""
        least = self._transistor.ranges.least
        for length in (length for length in _SHORT if length < least.length / 2):
            with suppress(Refused, np.linalg.LinAlgError):
                self._at_size(short := least._replace(length=length), {})
                return [least, short]
        return [least]

    def _behaviour(self, values: Mapping[str, float]) -> Real:
        return np.concatenate([self._at_size(size, values) for size in self._sizes])

    @cached_property
    def _as_it_is(self) -> Real:
        return self._behaviour({})

    def _difference(self, values: Mapping[str, float]) -> Real:
        try:
            behaviour = self._behaviour(values)
        except (Refused, np.linalg.LinAlgError):
            return np.full_like(self._as_it_is, np.inf)
        return behaviour - self._as_it_is if behaviour.shape == self._as_it_is.shape else self._as_it_is + np.inf

    def changes_nothing(self, values: Mapping[str, float]) -> bool:
        return bool(np.abs(self._difference(values)).max() < _SAME)

    def has_effect(self, parameter: FitParameter) -> bool:
        return not self.changes_nothing({parameter.name: parameter.start * np.e or parameter.spread})

    def of(self, parameters: Sequence[FitParameter]) -> dict[str, float]:
        """One that has no effect keeps its start. One for which no value does what its absence does is left out."""
        core = self._transistor.core
        declared = Instance(core.module, core.settings, ROOM)
        defaults: dict[str, float] = {}
        coupled = []
        for parameter in parameters:
            name = parameter.name
            plain = next((v for v in (parameter.start, declared.value(name)) if self.changes_nothing({name: v})), None)
            solved = {name: plain} if plain is not None else self._solved([parameter]) or self._by_decade(parameter)
            defaults |= solved
            if not solved:
                coupled.append(parameter)
        # Giving one of BSIM4's k1 and k2 changes the default of the other.
        for pair in combinations(coupled, 2):
            if all(parameter.name not in defaults for parameter in pair):
                defaults |= self._solved(pair)
        return defaults

    def _by_decade(self, parameter: FitParameter) -> dict[str, float]:
        """For one of whose size nothing is known."""
        if parameter.start:
            return {}
        nearest = min(_DECADES, key=lambda value: float(np.linalg.norm(self._difference({parameter.name: value}))))
        return self._solved([replace(parameter, start=float(nearest), spread=abs(nearest))])

    def _solved(self, parameters: Sequence[FitParameter]) -> dict[str, float]:
        """By Gauss-Newton steps from their starts, in units of their spreads. Empty if that finds no such values."""
        names = [parameter.name for parameter in parameters]
        units = np.array([p.start if p.is_product else p.spread for p in parameters])

        def at(x: Real) -> dict[str, float]:
            return {name: float(value) for name, value in zip(names, x * units, strict=True)}

        x = np.array([parameter.start for parameter in parameters]) / units
        difference = self._difference(at(x))
        for _ in range(_MOST_STEPS):
            slopes = np.array(
                [(self._difference(at(x + nudge)) - difference) / 1e-6 for nudge in 1e-6 * np.eye(len(x))]
            )
            if not np.isfinite(slopes).all():
                break
            step = -np.linalg.lstsq(slopes.T, difference)[0]
            for share in (1, 0.5, 0.2, 0.05):
                trial = self._difference(at(x + share * step))
                if trial @ trial < difference @ difference:
                    x, difference = x + share * step, trial
                    break
            else:
                break
            if np.abs(difference).max() < _SAME / 100:
                break
        if np.abs(difference).max() > _SAME:
            return {}
        rounded = {name: float(f"{value:.6g}") for name, value in at(x).items()}
        return rounded if self.changes_nothing(rounded) else at(x)
