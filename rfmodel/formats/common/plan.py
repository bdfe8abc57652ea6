"""How a set of measurements is laid out as sweeps, for the writers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import (
    is_drain_current,
    is_frequency,
    is_gate_current,
    recognise_bias,
    voltage_terminals,
)
from rfmodel.measurement.data import Measurement
from rfmodel.messages import InputError


@dataclass(frozen=True, eq=False)
class Plan:
    measurements: Sequence[Measurement]
    """In the order of the nested sweeps, if they form a grid."""
    values: Mapping[str, Sequence[float]]
    """Each variable's value at each measurement."""
    sweeps: Sequence[str]
    """The variables that tell the measurements apart, outermost first."""
    is_grid: bool

    def axis(self, name: str) -> list[float]:
        return list(dict.fromkeys(self.values[name]))

    def is_constant(self, name: str) -> bool:
        return len(self.axis(name)) == 1


def safe_name(name: str) -> str:
    """A variable's name as one word that no format takes for anything else."""
    word = re.sub(r"[^A-Za-z0-9_.]", "_", name)
    return word if word[:1].isalpha() and not is_frequency(word) else f"x_{word}"


def safe_text(text: str) -> str:
    return re.sub(r'[^\x20-\x7e]|["!=]', "_", text)


def is_current(name: str) -> bool:
    return is_drain_current(name) or bool(re.fullmatch(r"i_?[a-z]{1,2}", name.lower()))


def variables_to_write(measurement: Measurement) -> dict[str, float]:
    """The file's own variables where they give the measurement's bias, and else the usual names."""
    variables = {safe_name(name): value for name, value in measurement.variables.items()}
    read_back = recognise_bias(variables)
    voltages = {"vgs": measurement.vgs, "vds": measurement.vds, "vbs": measurement.vbs}
    if (read_back["vgs"], read_back["vds"], read_back["vbs"]) != tuple(voltages.values()):
        known = {name: value for name, value in voltages.items() if value is not None}
        variables = known | {name: value for name, value in variables.items() if not voltage_terminals(name)}
    if measurement.drain_current not in (None, read_back["drain_current"]):
        variables = {name: value for name, value in variables.items() if not is_drain_current(name)}
        variables["id"] = measurement.drain_current or 0.0
    if measurement.gate_current is not None and read_back["gate_current"] is None:
        variables["ig"] = measurement.gate_current
    return variables


def plan_sweeps(measurements: Sequence[Measurement]) -> Plan:
    rows = [variables_to_write(measurement) for measurement in measurements]
    names = list(dict.fromkeys(name for row in rows for name in row))
    for name in names:
        if not all(name in row for row in rows):
            raise InputError(f"only some of the measurements have {name}; write MDIF or Touchstone instead")
    sweeps = distinguishing(rows)
    sweeps.sort(key=lambda name: sum(a[name] != b[name] for a, b in pairwise(rows)))
    axes = [list(dict.fromkeys(row[name] for row in rows)) for name in sweeps]
    position = {tuple(row[name] for name in sweeps): index for index, row in enumerate(rows)}
    is_grid = len(rows) == len(position) == math.prod(map(len, axes))
    order = [position[point] for point in product(*axes)] if is_grid else list(range(len(rows)))
    values = {name: [rows[index][name] for index in order] for name in names}
    return Plan([measurements[index] for index in order], values, sweeps, is_grid)


def distinguishing(rows: Sequence[Mapping[str, float]]) -> list[str]:
    """Enough variables to tell the rows apart: terminal voltages first, currents last."""
    names = dict.fromkeys(name for row in rows for name in row)
    chosen: list[str] = []
    distinct = 1
    for name in sorted(names, key=lambda name: (not voltage_terminals(name), is_current(name))):
        count = len({tuple(row.get(key) for key in (*chosen, name)) for row in rows})
        if count > distinct and not is_drain_current(name) and not is_gate_current(name):
            chosen.append(name)
            distinct = count
    return chosen


def shared_frequency(measurements: Sequence[Measurement], format_name: str) -> Real:
    frequency = measurements[0].frequency
    if not all(np.array_equal(frequency, other.frequency) for other in measurements):
        raise InputError(f"{format_name} needs the same frequencies at every bias; write MDIF or Touchstone")
    return frequency
