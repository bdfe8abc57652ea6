"""What a fit is given: measured S-parameters with their circuit, and the parameters to find."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from rfmodel.arrays import ByElement, Complex, Index, Mask, PerBias, Real
from rfmodel.circuit import Circuit, Values, s_derivatives, s_parameters

_POINTS_PER_SLICE = 2**12  # keeps the derivatives near the processor
_PRIOR_WEIGHT = 0.03  # straying one scale from the expected value costs this share of one independent point
_LARGEST_LOGARITHM = 60  # a wild trial step must not overflow
_SMALLEST_RATIO = 1e-20  # stands for zero, which has no logarithm


@dataclass(frozen=True, eq=False)
class Dataset:
    """Measurements that share a circuit and a frequency grid. Each belongs to a different bias."""

    circuit: Circuit
    frequency: Real
    s: Complex
    """``[measurement, frequency, port, port]``"""
    bias: Index
    blocks: Mapping[str, Complex] = field(default_factory=dict)
    """The Y-parameters of the circuit's blocks, ``[measurement, frequency, N, N]``."""
    emphasis: Real | None = None
    """A weight for each frequency's squared error."""
    importance: float = 1.0
    """Its whole share of the cost, against what its own misfit would give it."""
    tolerance: float | None = None
    """For a limit, which is no measurement: the miss that costs as much as one standard error."""
    disturbances: Callable[[Real, Complex, Index], Complex] | None = None
    """From frequency, S and `landing`: dS ``[measurement, cause, frequency, port, port]`` for the bench's errors."""
    landing: Index | None = None
    """The number of each measurement's file."""

    @cached_property
    def level(self) -> Real:
        """Each trace's mean magnitude."""
        return np.abs(self.s).mean(axis=1)

    def select(self, rows: Index | slice = slice(None), columns: Index | slice = slice(None)) -> "Dataset":
        return replace(
            self,
            frequency=self.frequency[columns],
            s=self.s[rows][:, columns],
            bias=self.bias[rows],
            blocks={name: y[rows][:, columns] for name, y in self.blocks.items()},
            landing=None if self.landing is None else self.landing[rows],
            emphasis=None if self.emphasis is None else self.emphasis[columns],
        )

    def slices(self, count: int) -> Iterator[slice]:
        step = max(1, _POINTS_PER_SLICE // len(self.frequency))
        return (slice(start, start + step) for start in range(0, count, step))

    def modelled(self, values: ByElement) -> Complex:
        """The circuit's S-parameters, for values that are shared or listed by bias."""
        at_biases = {name: np.asarray(value)[self.bias] if np.ndim(value) else value for name, value in values.items()}
        return np.broadcast_to(self.response(at_biases | dict(self.blocks)), self.s.shape)

    def response(self, values: Values) -> Complex:
        return s_parameters(self.circuit, values, self.frequency)

    def derivatives(self, rows: Index, values: Values, names: Sequence[str]) -> tuple[Complex, Complex]:
        blocks = {name: y[rows] for name, y in self.blocks.items()}
        return s_derivatives(self.circuit, {**values, **blocks}, self.frequency, names)

    def linearised(self, rows: Index, values: Mapping[str, Real], names: Sequence[str], weight: Real) -> Complex:
        """√W [J r], the derivatives and then r = model - data: ``[row, name + 1, port, port, frequency]``."""
        present = [name for name in names if name in self.circuit.units]
        s, slopes = self.derivatives(rows, values, present)
        result = np.empty((len(rows), len(names) + 1, *weight.shape[1:]), complex)
        if len(present) == len(names):
            np.multiply(slopes.transpose(1, 0, 3, 4, 2), weight[:, None], out=result[:, :-1])
        else:
            result[:] = 0
            result[:, [names.index(name) for name in present]] = slopes.transpose(1, 0, 3, 4, 2) * weight[:, None]
        np.multiply((s - self.s[rows]).transpose(0, 2, 3, 1), weight, out=result[:, -1])
        return result


@dataclass(frozen=True, eq=False)
class Parameter:
    """One element's value: the same at every bias if ``shared``, otherwise one for each."""

    name: str
    start: PerBias
    scale: float
    """A plausible size. It tempers steps, and sets the faint pull towards ``expected``."""
    shared: bool = False
    lower: float = 0.0
    upper: float = np.inf
    held: bool | Mask = False
    """Where it keeps its start value."""
    sigma: PerBias = 0.0
    """The standard error of a held value, which is passed on to the others."""
    shifts: Real | None = None
    """The part of that error that it has in common with other held values: ``[..., cause]``, as `Fit` gives it."""
    moves: Callable[[], Real] | None = None
    """How a held value moves with each cause of the uncertainty budget, ``[..., cause]``; found only if asked for."""
    expected: float | None = None
    """Where it settles when the data say nothing about it."""
    logarithmic: bool = False
    """For a positive value that may be decades from its start."""

    def at(self, biases: Mask) -> "Parameter":
        """The same at only these biases."""
        fields = {"start": self.start, "held": self.held, "sigma": self.sigma}
        chosen: dict[str, Any] = {key: np.asarray(value)[biases] for key, value in fields.items() if np.ndim(value)}
        if self.shifts is not None and self.shifts.ndim > 1:
            chosen["shifts"] = self.shifts[biases]
        if (moves := self.moves) and not self.shared:
            chosen["moves"] = lambda: moves()[biases]
        return replace(self, **chosen)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The parameters as arrays ``[bias, parameter]``, in the solver's units: the scale, or the logarithm."""

    parameters: tuple[Parameter, ...]
    start: Real
    lower: Real
    upper: Real
    held: Mask
    shared: Mask
    prior_mean: Real
    prior_weight: Real

    @classmethod
    def of(cls, parameters: Sequence[Parameter], biases: int) -> "Unknowns":
        def table(columns: Sequence[PerBias]) -> Real:
            return np.stack([np.full(biases, column) for column in columns], axis=-1)

        lower = np.array([_in_solver_units(p, p.lower) for p in parameters])
        upper = np.array([_in_solver_units(p, p.upper) for p in parameters])
        held = table([p.held for p in parameters])
        start = table([_in_solver_units(p, p.start) for p in parameters])
        expected = [_in_solver_units(p, p.scale if p.expected is None else p.expected) for p in parameters]
        return cls(
            parameters=tuple(parameters),
            start=np.where(held, start, np.clip(start, lower, upper)),
            lower=lower,
            upper=upper,
            held=held,
            shared=np.array([p.shared for p in parameters]),
            prior_mean=table(expected),
            prior_weight=table([_prior_weight(p, biases) for p in parameters]),
        )

    @property
    def free_columns(self) -> Index:
        return np.flatnonzero(~self.held.all(axis=0))

    @property
    def tied(self) -> bool:
        """Whether a shared value is free, so that the biases cannot be fitted one by one."""
        return bool((self.shared & ~self.held[0]).any())

    def from_si(self, values: ByElement) -> Real:
        """These values in place of the start's, where they are free."""
        x = self.start.copy()
        for column, p in enumerate(self.parameters):
            if p.name in values:
                x[:, column] = _in_solver_units(p, values[p.name])
        return np.where(self.held, self.start, np.clip(x, self.lower, self.upper))

    @cached_property
    def _scales(self) -> tuple[Real, Mask]:
        return np.array([p.scale for p in self.parameters]), np.array([p.logarithmic for p in self.parameters])

    def to_si(self, x: Real) -> Real:
        """In SI. ``x`` is ``[..., parameter]``."""
        scale, logarithmic = self._scales
        if logarithmic.any():
            x = np.where(logarithmic, np.exp(np.clip(x, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)), x)
        return x * scale

    def unit(self, x: Real) -> Real:
        """d(SI value)/dx at ``x``: what one of the solver's units is worth."""
        scale, logarithmic = self._scales
        return np.where(logarithmic, self.to_si(x), scale)

    def names(self, columns: Index) -> list[str]:
        return [self.parameters[column].name for column in columns]

    def by_name(self, table: Real) -> dict[str, Real]:
        """The columns of a table ``[row, parameter]``."""
        return {p.name: column for p, column in zip(self.parameters, table.T, strict=True)}

    def as_results(self, table: Real) -> dict[str, Real]:
        """A table ``[bias, parameter, ...]`` by name, without the bias axis where shared."""
        return {
            p.name: table[0, column].copy() if p.shared else table[:, column].copy()
            for column, p in enumerate(self.parameters)
        }


def count_biases(datasets: Sequence[Dataset]) -> int:
    return 1 + max(int(dataset.bias.max()) for dataset in datasets)


def _prior_weight(parameter: Parameter, biases: int) -> float:
    """At each bias. A shared value's prior counts once, so the biases divide it."""
    if parameter.expected is None:
        return 0.0
    return _PRIOR_WEIGHT / biases if parameter.shared else _PRIOR_WEIGHT


def _in_solver_units(parameter: Parameter, value: PerBias) -> Real:
    ratio = np.asarray(value, float) / parameter.scale
    return np.log(np.maximum(ratio, _SMALLEST_RATIO)) if parameter.logarithmic else ratio
