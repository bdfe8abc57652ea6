"""CITI files: nested sweeps, then one array of values after another."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from rfmodel.arrays import Z0, Complex, Index, Real
from rfmodel.formats.common.bias import is_frequency
from rfmodel.formats.common.blocks import Block, gather
from rfmodel.formats.common.limits import MAX_BIASES, MAX_POINTS, MAX_VARIABLES
from rfmodel.formats.common.named_columns import is_network_element, split_network
from rfmodel.formats.common.numerals import (
    line_numbers,
    read_quantity,
    read_rows,
    spell,
    spell_rows,
    to_count,
    to_quantity,
    uniform_table,
    words,
)
from rfmodel.formats.common.options import to_complex, to_pairs
from rfmodel.formats.common.plan import plan_sweeps, shared_frequency
from rfmodel.formats.common.reading import PADDING, Line, Reading, quoted
from rfmodel.formats.common.sweep import other_stimulus, refuse_mixed_mode
from rfmodel.measurement.data import Measurement, MeasurementFile

_MAX_SWEEPS = 16
_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "DB": "real", "MAG": "real"}


@dataclass
class _Package:
    """What one CITIFILE line and the lines after it declare and hold."""

    line: int
    sweeps: dict[str, int] = field(default_factory=dict)
    axes: list[Real] = field(default_factory=list)
    forms: dict[str, str] = field(default_factory=dict)
    arrays: list[Complex] = field(default_factory=list)
    lines: list[Index] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    properties: dict[str, str] = field(default_factory=dict)


def read_citi(reading: Reading) -> MeasurementFile:
    """One measurement for each bias of the packages."""
    packages: list[_Package] = []
    lines = (line for line in reading.lines() if _has_content(line[1]))
    for number, text in lines:
        keyword = words(text)[0].upper()
        if keyword == "CITIFILE":
            packages.append(_Package(number))
        elif not packages:
            reading.note(number, "text above CITIFILE is taken as a title")
        elif keyword in ("VAR", "DATA", "CONSTANT"):
            _declare(reading, packages[-1], keyword, (number, text))
        elif keyword in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN"):
            body = reading.until(lines, number, keyword.replace("BEGIN", "END"))
            _add_axis(reading, packages[-1], number, body, segments=keyword.startswith("SEG"))
        elif keyword == "BEGIN":
            _add_array(reading, packages[-1], number, reading.until(lines, number, "END"))
        elif keyword not in ("NAME", "COMMENT"):
            raise reading.error(number, f"expected a CITI keyword, but found {quoted(text)}")
    blocks = [block for package in packages for block in _blocks(reading, package)]
    return MeasurementFile(reading.path, "citi", gather(reading, blocks)[0], reading.notices)


def _has_content(text: str) -> bool:
    """Nearly every line ends in a digit, which is quick to see."""
    return not text.startswith("#") and (text[-1].isdigit() or bool(words(text)))


def _declare(reading: Reading, package: _Package, keyword: str, line: Line) -> None:
    number, text = line
    cells = words(text)
    if len(cells) < 3 or cells[1] in package.sweeps or cells[1] in package.forms:
        raise reading.error(number, f"{keyword} needs a new name, and then its format or value")
    if len(package.sweeps) + len(package.forms) + len(package.constants) >= MAX_VARIABLES:
        raise reading.error(number, f"there are more than the limit of {MAX_VARIABLES:,} variables")
    name = cells[1]
    if keyword == "VAR":
        count = to_count(cells[-1])
        limit = MAX_POINTS if is_frequency(name) else MAX_BIASES
        if not count or count > limit:
            raise reading.error(number, f"VAR must end with its number of points, from 1 to the limit of {limit:,}")
        package.sweeps[name] = count
    elif keyword == "DATA":
        if cells[2].upper() not in _FORMS:
            raise reading.error(number, f"unknown format {quoted(cells[2])}; RI, MAGANGLE and DBANGLE are known")
        package.forms[name] = _FORMS[cells[2].upper()]
    else:
        stated = text[len(keyword) :].partition(name)[2].strip(PADDING)
        value = to_quantity(stated)
        if value is None:
            package.properties[name] = stated
        else:
            package.constants[name] = value


def _add_axis(reading: Reading, package: _Package, start: int, body: Sequence[Line], segments: bool) -> None:
    if len(package.axes) == len(package.sweeps):
        raise reading.error(start, "there are more lists of values than VAR lines")
    name, count = list(package.sweeps.items())[len(package.axes)]
    values: list[float] = []
    for number, text in body:
        if not segments:
            values.append(read_quantity(reading, number, text))
            continue
        cells = text.split()
        points = to_count(cells[-1])
        if len(cells) != 4 or cells[0].upper() != "SEG" or not points or len(values) + points > count:
            raise reading.error(number, f"expected 'SEG start stop points' within the {count} points of {name}")
        start_value, stop_value = (read_quantity(reading, number, cell) for cell in cells[1:3])
        values += [float(f"{value:.15g}") for value in np.linspace(start_value, stop_value, points).round(12)]
    if len(values) != count:
        raise reading.error(start, f"the list has {len(values)} values, but VAR {name} says {count}")
    package.axes.append(np.array(values))


def _add_array(reading: Reading, package: _Package, start: int, body: Sequence[Line]) -> None:
    if len(package.arrays) == len(package.forms):
        raise reading.error(start, "there are more BEGIN blocks than DATA lines")
    name, form = list(package.forms.items())[len(package.arrays)]
    count = math.prod(package.sweeps.values())
    if not body and not is_network_element(name):
        reading.note(start, f"the empty array {quoted(name)} is not read")
        del package.forms[name]
        return
    if len(body) != count:
        raise reading.error(start, f"the block of {name} has {len(body)} rows, not one for each point of the sweeps")
    if form == "real":
        package.arrays.append(np.array([read_quantity(reading, *line) for line in body]))
    else:
        pairs = uniform_table(body, ",")
        if pairs is None or pairs.shape[1] != 2:
            spaced = [(number, _spaced(text)) for number, text in body]
            pairs = read_rows(reading, spaced, 2, "a complex value needs").values
        package.arrays.append(to_complex(reading, pairs, form, line_numbers(body))[:, 0])
    package.lines.append(line_numbers(body))
    if not np.isfinite(package.arrays[-1]).all():
        raise reading.error(
            package.lines[-1][np.isfinite(package.arrays[-1]).argmin()], "a value is not a finite number"
        )


def _spaced(pair: str) -> str:
    """A lone comma between two numbers separates them. Of three commas, the outer two are decimal marks."""
    parts = pair.split(",")
    if len(parts) == 4:
        return f"{parts[0]}.{parts[1]} {parts[2]}.{parts[3]}"
    return " ".join(parts) if len(parts) == len(words(pair)) == 2 else pair


def _blocks(reading: Reading, package: _Package) -> Iterator[Block]:
    if not any(map(is_network_element, package.forms)):
        refuse_mixed_mode(reading, package.line, " ".join(package.forms))
        reading.warn(package.line, "a package without network parameters is not read")
        return
    if len(package.axes) < len(package.sweeps):
        raise reading.error(package.line, f"VAR {list(package.sweeps)[len(package.axes)]} has no list of values")
    if len(package.arrays) < len(package.forms):
        last = package.lines[-1][-1] if package.lines else package.line
        raise reading.error(last, "the file is cut short: each DATA line needs a BEGIN block")
    axes = dict(zip(package.sweeps, package.axes, strict=True))
    name = next((name for name in axes if is_frequency(name)), None)
    if name is None:
        raise reading.error(package.line, f"there is no 'VAR FREQ'{other_stimulus(axes)}")
    lines = package.lines[0]
    if any(len(array) != math.prod(package.sweeps.values()) for array in package.arrays):
        raise reading.error(lines[0], "every VAR line must come before the data")
    s, columns = split_network(reading, dict(zip(package.forms, package.arrays, strict=True)), lines, (Z0,))
    position, frequency = list(axes).index(name), axes.pop(name)
    if len(s) > MAX_BIASES * len(frequency) or len(axes) > _MAX_SWEEPS:
        raise reading.error(
            package.line, f"there are more than the limits of {MAX_BIASES:,} biases or {_MAX_SWEEPS} sweeps"
        )
    grid = np.arange(len(s)).reshape(list(package.sweeps.values()))
    runs = np.moveaxis(grid, position, -1).reshape(-1, len(frequency))
    for rows, point in zip(runs, product(*(axis.tolist() for axis in axes.values())), strict=True):
        constants = package.constants | dict(zip(axes, point, strict=True))
        at_rows = {key: values[rows] for key, values in columns.items()}
        yield Block(frequency, s[rows], lines[rows], constants, at_rows, properties=package.properties)


def format_citi(measurements: Sequence[Measurement]) -> str:
    """Biases off a grid are numbered by a sweep ``point``, and their voltages are data like the current."""
    frequency = shared_frequency(measurements, "CITI")
    plan = plan_sweeps(measurements)
    axes = {name: plan.axis(name) for name in plan.sweeps}
    if not plan.is_grid:
        axes = {"point": list(range(1, len(measurements) + 1))}
    axes["freq"] = frequency.tolist()
    rest = {name: values for name, values in plan.values.items() if name not in axes}
    s = np.concatenate([measurement.s for measurement in plan.measurements])
    arrays = {f"S[{i + 1},{j + 1}]": s[:, i, j] for i, j in np.ndindex(s.shape[1:])}
    arrays |= {name: np.repeat(rest[name], len(frequency)) for name in rest if not plan.is_constant(name)}
    lines = ["CITIFILE A.01.01", "NAME DATA"]
    lines += [f"CONSTANT {name} {spell(rest[name][0])}" for name in rest if plan.is_constant(name)]
    lines += [f"VAR {name} MAG {len(axis)}" for name, axis in axes.items()]
    lines += [f"DATA {name} RI" for name in arrays]
    for axis in axes.values():
        lines += ["VAR_LIST_BEGIN", *map(spell, axis), "VAR_LIST_END"]
    for values in arrays.values():
        lines += ["BEGIN", *spell_rows(to_pairs(values), ","), "END"]
    return "\n".join(lines) + "\n"
