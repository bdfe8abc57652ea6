"""Arithmetic recorded once and replayed on arrays.

Tracing the elimination gives a straight list of array operations: none is repeated, none is unused, signs cost
nothing, and all work in a few buffers that stay in the processor's cache.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import ceil
from typing import Any

import numpy as np

from rfmodel.arrays import Complex

_LOAD, _CONSTANT, _GUARD = "load", "constant", "guard"
_LARGEST_GUARDED = 1e6  # a pivot's growth up to here leaves ten good digits
_POINTS_PER_CHUNK = 3072

Step = tuple[Any, int, Any]
Instruction = tuple[Any, int, int | None, int]
"""``operation(registers[first], registers[second], registers[target])``, without the second if that is None."""


@dataclass(slots=True)
class Symbol:
    """A recorded value, with a sign. The integers 0 and 1 mix with symbols and record nothing."""

    tape: "Tape"
    step: int
    sign: int = 1

    def __neg__(self) -> "Symbol":
        return Symbol(self.tape, self.step, -self.sign)

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Symbol):
            return self + self.tape.symbol(other) if other else self
        first, second = (self, other) if self.step < other.step else (other, self)
        if first.sign == second.sign:
            return self.tape.record(np.add, first.step, second.step, first.sign)
        if first.step == second.step:
            return 0
        return self.tape.record(np.subtract, first.step, second.step, first.sign)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if not isinstance(other, Symbol):
            return {0: 0, 1: self}[other] if other >= 0 else -self * -other
        first, second = sorted((self.step, other.step))
        return self.tape.record(np.multiply, first, second, self.sign * other.sign)

    __radd__ = __add__
    __rmul__ = __mul__


class Tape:
    def __init__(self) -> None:
        self._steps: dict[Step, int] = {}
        self._guarded: list[Symbol] = []

    def record(self, operation: Any, first: int, second: Any, sign: int = 1) -> Symbol:
        return Symbol(self, self._steps.setdefault((operation, first, second), len(self._steps)), sign)

    def load(self, number: int) -> Symbol:
        """The input of this number."""
        return self.record(_LOAD, number, None)

    def reciprocal(self, value: Any) -> Symbol:
        symbol = self.symbol(value)
        return self.record(np.reciprocal, symbol.step, None, symbol.sign)

    def guard(self, value: Any) -> Any:
        """Distrust the results wherever this value is huge or not finite."""
        if isinstance(value, Symbol):
            self._guarded.append(value)
        return value

    def symbol(self, value: Any) -> Symbol:
        return value if isinstance(value, Symbol) else self.record(_CONSTANT, -1, complex(value))

    def compile(self, outputs: Sequence[Any]) -> "Program":
        stored = [self.symbol(value) for value in outputs]
        steps = list(self._steps)
        needed = {symbol.step for symbol in stored}
        for index in reversed(range(len(steps))):
            if index in needed:
                needed.update(_operands(steps[index]))
        guarded = {symbol.step for symbol in self._guarded}
        return _allocate({index: steps[index] for index in sorted(needed)}, stored, guarded)


def _operands(step: Step) -> list[int]:
    operation, first, second = step
    if operation in (_LOAD, _CONSTANT):
        return []
    return [first] if second is None else [first, second]


def _negate(value: Complex, out: Complex) -> None:
    np.subtract(0, value, out)


def _allocate(steps: dict[int, Step], stored: Sequence[Symbol], guarded: set[int]) -> "Program":
    """Give each value a register, and take it back after the value's last use. An output is computed in its place."""
    last_use = {operand: index for index, step in steps.items() for operand in _operands(step)}
    constants = {index: step[2] for index, step in steps.items() if step[0] == _CONSTANT}
    places = defaultdict(list)
    for number, symbol in enumerate(stored):
        places[symbol.step].append((number, symbol.sign))
    register = {index: len(stored) + k for k, index in enumerate(constants)}
    first_buffer = count = len(stored) + len(constants)
    free: list[int] = []
    instructions: list[Instruction] = []
    for index, (operation, first, second) in steps.items():
        operands = _operands(steps[index])
        free += [register[o] for o in set(operands) if last_use[o] == index and register[o] >= first_buffer]
        if index not in constants:
            place = next((number for number, sign in places[index] if sign > 0), None)
            if place is None and not free:
                free, count = [count], count + 1
            register[index] = free.pop() if place is None else place
            reads = (register[first], register.get(second)) if operands else (first, None)
            instructions.append((operation, *reads, register[index]))
        result = register[index]
        if index in guarded:
            instructions.append((_GUARD, result, None, result))
        for number, sign in places[index]:
            if number != result:
                instructions.append((np.positive if sign > 0 else _negate, result, None, number))
        if index not in last_use and result >= first_buffer:
            free.append(result)
    return Program(tuple(instructions), len(stored), tuple(map(np.array, constants.values())), count - first_buffer)


@dataclass(frozen=True)
class Program:
    """Its registers are the outputs, then the constants, then the buffers."""

    instructions: tuple[Instruction, ...]
    outputs: int
    constants: tuple[Complex, ...]
    buffers: int

    def run(
        self, inputs: Sequence[tuple[Complex, Complex]], rows: int, columns: int
    ) -> tuple[Complex, list[tuple[slice, slice]]]:
        """Each input is two factors that broadcast to ``[rows, columns]``. Gives the outputs and distrusted chunks."""
        results = np.empty((self.outputs, rows, columns), complex)
        width = _even_share(columns, _POINTS_PER_CHUNK)
        height = _even_share(rows, _POINTS_PER_CHUNK // width)
        memory = _aligned(self.buffers, height * width)
        distrusted = []
        with np.errstate(all="ignore"):
            for top, left in product(range(0, rows, height), range(0, columns, width)):
                chunk = slice(top, top + height), slice(left, left + width)
                stored = results[:, *chunk]
                buffers = memory[:, : stored[0].size].reshape(self.buffers, *stored.shape[1:])
                if not self._replay([*stored, *self.constants, *buffers], inputs, chunk):
                    distrusted.append(chunk)
        return results, distrusted

    def _replay(
        self, registers: list[Complex], inputs: Sequence[tuple[Complex, Complex]], chunk: tuple[slice, slice]
    ) -> bool:
        for operation, first, second, target in self.instructions:
            if second is not None:
                operation(registers[first], registers[second], registers[target])
            elif operation is _LOAD:
                amplitude, shape = inputs[first]
                np.multiply(part_of(amplitude, chunk), part_of(shape, chunk), registers[target])
            elif operation is not _GUARD:
                operation(registers[first], registers[target])
            elif not np.vdot(registers[first], registers[first]).real < _LARGEST_GUARDED**2:
                return False
        return True


def part_of(factor: Complex, chunk: tuple[slice, slice]) -> Complex:
    """Axes of length one are left to broadcast."""
    if factor.ndim < 2:
        return factor[chunk[1]] if factor.size > 1 else factor
    rows, columns = factor.shape
    return factor[chunk[0] if rows > 1 else slice(None), chunk[1] if columns > 1 else slice(None)]


def _even_share(count: int, most: int) -> int:
    return max(1, ceil(count / max(1, ceil(count / most))))


def _aligned(rows: int, columns: int) -> Complex:
    """Each row starts on a cache line, which the processor's vector units take twice as fast."""
    width = 4 * ceil(columns / 4)
    raw = np.empty(rows * width + 4, complex)
    start = -raw.__array_interface__["data"][0] % 64 // raw.itemsize
    return raw[start : start + rows * width].reshape(rows, width)
