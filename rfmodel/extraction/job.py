"""What a model is given: one device's de-embedded measurements, and what the user knows about it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real
from rfmodel.circuit import Circuit
from rfmodel.deembed.bench_errors import Cause, Disturbances
from rfmodel.fit import Parameter
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import InputError, Notice

TERMINALS = ("g", "d", "s", "b")
"""The order of the ports in every measurement that a model sees."""

_Voltages = tuple[float | None, ...]


@dataclass(frozen=True, eq=False)
class Group:
    """Measurements on one frequency grid and one test structure, each at another bias."""

    members: tuple[Measurement, ...]
    bias: Index
    structure: str | None

    @property
    def frequency(self) -> Real:
        return self.members[0].frequency

    @property
    def omega(self) -> Real:
        return 2 * np.pi * self.frequency

    @cached_property
    def s(self) -> Complex:
        return np.stack([member.s for member in self.members])

    @cached_property
    def y(self) -> Complex:
        return s_to_y(self.s)


@dataclass(frozen=True, eq=False)
class OwnCircuit:
    """A user's own equivalent circuit."""

    circuit: Circuit
    starts: Mapping[str, float]
    held: frozenset[str] = frozenset()
    per_bias: frozenset[str] = frozenset()
    noise_elements: frozenset[str] = frozenset()
    """Those that only make the channel's noise. A fit to noise parameters replaces them."""
    notices: tuple[Notice, ...] = ()
    """What its netlist holds that is ignored."""


@dataclass(frozen=True, eq=False)
class Job:
    """One device to extract. A `Model` turns it into an `Extraction`."""

    measurements: tuple[Measurement, ...]
    structures: Mapping[Measurement, str] = field(default_factory=dict)
    """Marks measurements whose circuits differ, such as by their back gate."""
    fingers: int | None = None
    vth: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    coupled_lines: bool = True
    core: Callable[[Real, Real, Real], Complex] | None = None
    """The Y-parameters ``[bias, frequency, 4, 4]`` of the user's transistor at vgs, vds and frequency."""
    extras: tuple[str, ...] | None = None
    """The further elements to add, or None if the data decide."""
    circuit: OwnCircuit | None = None
    disturbances: Disturbances | None = None
    """What the bench's errors do to these data."""
    files: Mapping[Measurement, int] = field(default_factory=dict)
    """The number of each measurement's file."""

    @property
    def causes(self) -> list[Cause]:
        return self.disturbances.causes if self.disturbances else []

    def landings(self, group: Group) -> Index:
        return np.array([self.files.get(m, 0) for m in group.members])

    @property
    def terminals(self) -> tuple[str, ...]:
        return TERMINALS[: self.measurements[0].ports]

    @cached_property
    def _numbering(self) -> tuple[dict[_Voltages, int], dict[Measurement, int]]:
        """Each bias's number, under its voltages and under its measurements."""
        numbers: dict[_Voltages, int] = {}
        return numbers, {m: numbers.setdefault(_bias_key(m), len(numbers)) for m in self.measurements}

    @cached_property
    def biases(self) -> Real:
        """``[bias, 2]``: vgs and vds, NaN for a lone measurement that states none."""
        return np.array(list(self._numbering[0]), float)

    @property
    def vgs(self) -> Real:
        return self.biases[:, 0]

    @property
    def vds(self) -> Real:
        return self.biases[:, 1]

    @property
    def least_gm(self) -> float:
        """Zero, unless the drain is swept through zero: source and drain then change places, and gm its sign."""
        return -np.inf if self.vds.min() < 0 < self.vds.max() else 0.0

    def bias_of(self, measurement: Measurement) -> int:
        return self._numbering[1][measurement]

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """Those with the most frequencies come last."""
        members: dict[tuple[str | None, bytes, int], dict[int, Measurement]] = {}
        for measurement in self.measurements:
            structure, grid = self.structures.get(measurement), measurement.frequency.tobytes()
            bias, repeat = self.bias_of(measurement), 0
            while bias in members.get((structure, grid, repeat), ()):
                repeat += 1
            members.setdefault((structure, grid, repeat), {})[bias] = measurement
        groups = (Group(tuple(by_bias.values()), np.array(list(by_bias)), key[0]) for key, by_bias in members.items())
        return tuple(sorted(groups, key=lambda group: len(group.frequency)))

    def at(self, chosen: Mask) -> "Job":
        """The same job with only these biases, in the same order."""
        return replace(self, measurements=tuple(m for m in self.measurements if chosen[self.bias_of(m)]))

    def by_bias(self, figure: Callable[[Group], Mapping[str, Real]]) -> dict[str, Real]:
        """Figures that are computed for each group's members, gathered over the biases."""
        gathered: dict[str, Real] = {}
        for group in self.groups:
            for name, values in figure(group).items():
                gathered.setdefault(name, np.zeros(len(self.biases), np.asarray(values).dtype))[group.bias] = values
        return gathered

    @property
    def top_omega(self) -> float:
        return max(float(group.omega[-1]) for group in self.groups)

    def constrained(self, parameters: Sequence[Parameter]) -> Iterator[Parameter]:
        """With the recipe's ``[fix]`` and ``[bounds]`` applied."""
        for parameter in parameters:
            if parameter.name in self.fixed:
                value = self.fixed[parameter.name]
                yield replace(parameter, start=value, held=True, sigma=0.0, moves=None, logarithmic=False)
            elif parameter.name in self.bounds:
                lower, upper = self.bounds[parameter.name]
                start = np.clip(parameter.start, lower, upper)
                if np.any(parameter.sigma):  # held from an earlier step, which knew nothing of the bounds
                    parameter = replace(parameter, start=start)
                yield replace(parameter, lower=lower, upper=upper)
            else:
                yield parameter

    def require(self, chosen: Mask, what: str) -> Mask:
        if not chosen.any():
            raise InputError(f"the model needs {what}; add it as a [[measurement]]")
        return chosen


def _bias_key(measurement: Measurement) -> _Voltages:
    return tuple(None if volts is None else round(volts, 9) + 0.0 for volts in (measurement.vgs, measurement.vds))
