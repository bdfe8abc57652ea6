"""The nodal engine: network parameters, their exact derivatives, and noise, for whole arrays at once.

Values are numbers or arrays that broadcast together to a batch shape ``...``; results are
``[..., frequency, port, port]``.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import BOLTZMANN, T0, Z0, Complex
from rfmodel.circuit import elimination, pivoting
from rfmodel.circuit.elements import Element, Impedance, NoiseCurrent, Values
from rfmodel.circuit.equations import UNIT_IMPEDANCE, Solution, stamps_of
from rfmodel.circuit.graph import Circuit
from rfmodel.circuit.table import Table
from rfmodel.circuit.tape import Program, Tape, part_of
from rfmodel.messages import InputError

_DENSE_ENTRIES = 2**21  # bounds the pivoting solver's memory

_Question = Callable[[Circuit, Solution, tuple[str, ...], Sequence[Any]], list[Any]]
"""Picks the wanted outputs from a solution, given the parameters to differentiate by and their stamps' slopes."""


def s_parameters(circuit: Circuit, values: Values, frequency: ArrayLike) -> Complex:
    batch = _Batch.of(circuit, values, frequency)
    return batch.matrices(batch.ask(_scattering))[0]


def s_derivatives(
    circuit: Circuit, values: Values, frequency: ArrayLike, parameters: Sequence[str]
) -> tuple[Complex, Complex]:
    """S, and its derivatives ``[parameter, ..., frequency, port, port]``, by the adjoint method."""
    batch = _Batch.of(circuit, values, frequency)
    matrices = batch.matrices(batch.ask(_scattering, tuple(parameters)))
    return matrices[0], matrices[1:]


def y_parameters(circuit: Circuit, values: Values, frequency: ArrayLike) -> Complex:
    batch = _Batch.of(circuit, values, frequency)
    planes, distrusted = _program(circuit, _admittance, ()).run(batch.inputs(()), batch.rows, batch.s.size)
    if distrusted:
        return _cayley(circuit, s_parameters(circuit, values, frequency), "Y", "is shorted") / Z0
    planes /= UNIT_IMPEDANCE
    return batch.matrices(planes)[0]


def z_parameters(circuit: Circuit, values: Values, frequency: ArrayLike) -> Complex:
    return _cayley(circuit, -s_parameters(circuit, values, frequency), "Z", "floats") * Z0


def noise_waves(circuit: Circuit, values: Values, frequency: ArrayLike, temperature: float = T0) -> Complex:
    """The correlation matrix of the noise waves that leave the ports, one-sided, in W/Hz."""
    batch = _Batch.of(circuit, values, frequency)
    ports, stamps = len(circuit.ports), stamps_of(circuit)
    reach, reach_back = batch.ask(_reaches).reshape(2, len(stamps), ports, batch.rows, -1)
    waves = np.zeros((ports, ports, *reach.shape[2:]), complex)
    for number, indices in groupby(range(len(stamps)), key=lambda index: stamps[index].part):
        part, part_stamps = circuit.parts[number], list(indices)
        if isinstance(part, NoiseCurrent):
            shares = part.shares(batch.values, batch.s)
            total = np.sum([share * reach[index] for index, share in zip(part_stamps, shares, strict=True)], axis=0)
            waves += part.value(batch.values) * UNIT_IMPEDANCE * total[:, None] * total.conj()
        elif part.thermal:
            for index, (amplitude, shape) in zip(part_stamps, part.coefficients(batch.values, batch.s), strict=True):
                loss = np.real(amplitude * shape) * _normalisation(part)
                waves += loss * reach[index][:, None] * reach_back[index].conj()
    return batch.matrices(2 * BOLTZMANN * temperature * waves.reshape(ports**2, batch.rows, -1))[0]


def _cayley(circuit: Circuit, s: Complex, kind: str, cause: str) -> Complex:
    identity = np.eye(s.shape[-1])
    _, strengths, directions = np.linalg.svd(identity + s)
    singular = strengths[..., -1] < 1e-13
    if singular.any():
        port = circuit.ports[int(np.abs(directions[singular][0, -1]).argmax())]
        raise InputError(f"the circuit has no {kind}-parameters: node '{port}' {cause}")
    return np.linalg.solve(identity + s, identity - s)


def _normalisation(part: Element) -> float:
    return 1 / UNIT_IMPEDANCE if isinstance(part, Impedance) else UNIT_IMPEDANCE


def _scattering(circuit: Circuit, solution: Solution, parameters: tuple[str, ...], slopes: Sequence[Any]) -> list[Any]:
    ports = range(len(circuit.ports))
    outputs = [solution.forward[j][circuit.ports[i]] - int(i == j) for i in ports for j in ports]
    remaining = iter(slopes)
    for parameter in parameters:
        terms = [
            (number, next(remaining))
            for number, stamp in enumerate(solution.stamps)
            if parameter in circuit.parts[stamp.part].units
        ]
        outputs += [
            sum(slope * solution.reach(number, i) * solution.drive(number, j) for number, slope in terms)
            for i in ports
            for j in ports
        ]
    return outputs


def _admittance(circuit: Circuit, solution: Solution, *_: Any) -> list[Any]:
    return [entry for row in solution.port_admittance for entry in row]


def _reaches(circuit: Circuit, solution: Solution, *_: Any) -> list[Any]:
    """The reach of each stamp's current, then that of a current between its driving nodes."""
    mirrored = Solution(solution.stamps, solution.adjoint, solution.adjoint, ())
    pairs = [(stamp, port) for stamp in range(len(solution.stamps)) for port in range(len(circuit.ports))]
    return [mirrored.reach(*pair) for pair in pairs] + [mirrored.drive(*pair) for pair in pairs]


@lru_cache(maxsize=256)
def _program(circuit: Circuit, question: _Question, parameters: tuple[str, ...]) -> Program:
    tape, stamps = Tape(), stamps_of(circuit)
    slopes = sum(name in circuit.parts[stamp.part].units for name in parameters for stamp in stamps)
    inputs = [tape.load(number) for number in range(len(stamps) + slopes)]
    solution = elimination.solve(circuit, stamps, inputs[: len(stamps)], tape)
    return tape.compile(question(circuit, solution, parameters, inputs[len(stamps) :]))


@lru_cache(maxsize=256)
def _sources(circuit: Circuit, parameters: tuple[str, ...]) -> list[tuple[Element, str, float]]:
    """Where a program's inputs come from: a part, the parameter if they are slopes, and a factor."""
    return [
        (part, name, _normalisation(part) * (-1 if name and not isinstance(part, Impedance) else 1))
        for name in ("", *parameters)
        for part in circuit.parts
        if not name or name in part.units
    ]


@dataclass(frozen=True)
class _Batch:
    """One call's values, flattened to rows against columns of frequency."""

    circuit: Circuit
    shape: tuple[int, ...]
    values: Values
    s: Complex

    @classmethod
    def of(cls, circuit: Circuit, values: Values, frequency: ArrayLike) -> "_Batch":
        hertz = np.atleast_1d(np.asarray(frequency, float))
        if hertz.ndim > 1 or not hertz.size or not (np.isfinite(hertz) & (hertz >= 0)).all():
            raise InputError("frequencies must be a list of finite numbers that are not negative")
        names = [*circuit.units, *circuit.blocks]
        if missing := [name for name in names if name not in values]:
            raise InputError(f"element '{missing[0]}' has no value")
        numbers = {name: np.asarray(values[name], float) for name in circuit.units}
        tables = {
            name: values[name].at(hertz) if isinstance(values[name], Table) else np.asarray(values[name])
            for name in names[len(numbers) :]
        }
        shape = np.broadcast_shapes(*{v.shape for v in numbers.values()}, *(y.shape[:-3] for y in tables.values()))
        flat = {
            name: (v if v.shape == shape else np.broadcast_to(v, shape)).reshape(-1, 1) if v.ndim else v
            for name, v in numbers.items()
        }
        for name, y in tables.items():
            flat[name] = np.broadcast_to(y, shape + y.shape[-3:]).reshape(-1, *y.shape[-3:])
        if not np.isfinite(np.concatenate([[], *flat.values()], axis=None)).all():
            broken = next(name for name, value in flat.items() if not np.isfinite(value).all())
            raise InputError(f"the value of element '{broken}' is not finite")
        return cls(circuit, shape, flat, 2j * np.pi * hertz)

    @property
    def rows(self) -> int:
        return prod(self.shape)

    def inputs(self, parameters: tuple[str, ...]) -> list[tuple[Complex, Complex]]:
        """Every stamp's coefficient, then the slopes that the parameters need."""
        return [
            (np.asarray(amplitude * scale, complex), np.asarray(shape, complex))
            for part, name, scale in _sources(self.circuit, parameters)
            for amplitude, shape in (
                part.slopes(name, self.values, self.s) if name else part.coefficients(self.values, self.s)
            )
        ]

    def ask(self, question: _Question, parameters: tuple[str, ...] = ()) -> Complex:
        """The question's outputs as planes ``[output, row, frequency]``."""
        circuit, inputs = self.circuit, self.inputs(parameters)
        planes, distrusted = _program(circuit, question, parameters).run(inputs, self.rows, self.s.size)
        for chunk in distrusted:
            stamps = stamps_of(circuit)
            target = planes[:, *chunk]
            flat = [np.broadcast_to(part_of(a, chunk) * part_of(b, chunk), target[0].shape).ravel() for a, b in inputs]
            answers = np.empty((len(planes), target[0].size), complex)
            step = max(1, _DENSE_ENTRIES // (len(circuit.inner_nodes) + len(stamps) + 1) ** 2)
            for start in range(0, answers.shape[1], step):
                piece, into = [column[start : start + step] for column in flat], answers[:, start : start + step]
                solution = pivoting.solve(circuit, stamps, piece[: len(stamps)], into.shape[1])
                for row, answer in zip(
                    into, question(circuit, solution, parameters, piece[len(stamps) :]), strict=True
                ):
                    row[:] = answer
            target[...] = answers.reshape(target.shape)
        return planes

    def matrices(self, planes: Complex) -> Complex:
        """Planes as ``[matrix, ..., frequency, port, port]``, without a copy."""
        ports = len(self.circuit.ports)
        stacked = planes.reshape(len(planes) // ports**2, ports, ports, *self.shape, self.s.size)
        return stacked.transpose(0, *range(3, stacked.ndim), 1, 2)
