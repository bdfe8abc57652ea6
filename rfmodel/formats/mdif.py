"""MDIF files: VAR lines and a block of network data for each bias, perhaps with a block of noise."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Z0, Complex
from rfmodel.formats.common.bias import is_frequency
from rfmodel.formats.common.blocks import Block, gather
from rfmodel.formats.common.named_columns import is_network_element, plain_names, split_network
from rfmodel.formats.common.noise_rows import NOISE_WIDTH, read_noise, spell_noise
from rfmodel.formats.common.numerals import (
    Rows,
    read_quantity,
    read_rows,
    read_wrapped_rows,
    spell,
    spell_rows,
    to_number,
    to_quantity,
    words,
)
from rfmodel.formats.common.options import Options, port_references, read_options, to_complex, to_pairs
from rfmodel.formats.common.plan import safe_name, safe_text, variables_to_write
from rfmodel.formats.common.reading import PADDING, Line, Reading, quoted
from rfmodel.formats.common.sweep import MIXED_MODE, other_stimulus
from rfmodel.formats.touchstone.writer import OPTION_LINE
from rfmodel.measurement.data import Measurement, MeasurementFile, NoiseParameters

_TYPED = re.compile(r"(.*?)(?:\((0|1|2|3|int|integer|real|double|string|complex)\))?", re.IGNORECASE)
_HALF = re.compile(r"n(?:([0-9])([0-9])|([0-9]{1,4})_([0-9]{1,4}))([xy])", re.IGNORECASE)
_ATTRIBUTE = re.compile(r"#\s*(?![rR]\s*=)[\w.]+\s*(\(\w+\))?\s*=")
"""A value that belongs to a whole block, as in ``# Id(real) = 0.02``."""
_OTHER_BLOCKS = ("GCOMP", "IMTDATA")
_NOISE_COLUMNS = ["nfmin", "n11x", "n11y", "rn"]


def read_mdif(reading: Reading) -> MeasurementFile:
    """One measurement for each bias of the blocks."""
    blocks: list[Block] = []
    variables: dict[str, float | str] = {}
    described: dict[str, str] = {}
    options = None
    lines = (line for line in reading.lines() if words(line[1]) and words(line[1])[0].upper() != "REM")
    for number, text in lines:
        keyword, kind, *_ = (*words(text.upper()), "")
        if keyword == "VAR":
            variables.update([_variable(reading, (number, text))])
        elif keyword == "BEGIN":
            body = reading.until(lines, number, "END")
            if kind.startswith("DSCR"):
                described = _description(body)
                continue
            variables |= dict(_variable(reading, line, "#") for line in body if _ATTRIBUTE.match(line[1]))
            body = [line for line in body if not _ATTRIBUTE.match(line[1])]
            constants = {name: value for name, value in variables.items() if not isinstance(value, str)}
            properties = described | {name: value for name, value in variables.items() if isinstance(value, str)}
            variables = {}
            if kind.startswith(_OTHER_BLOCKS):
                reading.note(number, f"the block {quoted(kind)} is not read")
                continue
            own_options, names, rows = _sort_lines(reading, number, body)
            if kind != "NDATA":
                options = own_options
                blocks.append(_block(reading, options, names, rows, constants, properties))
            elif blocks and _awaits_noise(blocks[-1], constants):
                blocks[-1] = replace(blocks[-1], noise=_noise(reading, own_options or options, names, rows))
            else:
                raise reading.error(number, "NDATA must follow the two-port data of the same bias")
        elif blocks or variables:
            raise reading.error(number, f"expected VAR or BEGIN, but found {quoted(text)}")
        else:
            reading.note(number, "text above the data is taken as a title")
    if variables:
        raise reading.error(number, "the file is cut short: no block follows this VAR")
    return MeasurementFile(reading.path, "mdif", gather(reading, blocks)[0], reading.notices)


def _description(body: Sequence[Line]) -> dict[str, str]:
    """IC-CAP's table of text values, such as TEMP: a line of names, and one of values."""
    names = [_name_and_type(word)[0] for _, text in body if text.startswith("%") for word in words(text[1:])]
    rows = [re.findall(r'"[^"]*"|\S+', f'"{text}"' if '"' in text else text) for _, text in body if text[0] != "%"]
    if len(rows) != 1 or len(rows[0]) != len(names):
        return {}
    return {name: value.strip('"') for name, value in zip(names, rows[0], strict=True)}


def _awaits_noise(block: Block, constants: Mapping[str, float]) -> bool:
    same_bias = constants.items() <= block.constants.items() and block.inner is None
    return same_bias and block.noise is None and block.s.shape[-1] == 2


def _name_and_type(word: str) -> tuple[str, str]:
    match = _TYPED.fullmatch(word)
    return (match[1], (match[2] or "").lower()) if match else (word, "")


def _variable(reading: Reading, line: Line, keyword: str = "VAR") -> tuple[str, float | str]:
    number, text = line
    declared, equals, stated = text[len(keyword) :].partition("=")
    name, kind = _name_and_type("".join(words(declared)))
    name, stated = plain_names([name]).get(name, name), stated.strip(PADDING)
    if not equals or not name:
        raise reading.error(number, f"expected 'VAR name = value', but found {quoted(text)}")
    if kind in ("2", "string") or (not kind and to_quantity(stated) is None):
        return name, stated
    return name, read_quantity(reading, number, stated)


def _sort_lines(reading: Reading, start: int, body: Sequence[Line]) -> tuple[Options | None, list[str], list[Line]]:
    """A block's options, column names and rows."""
    options = None
    names: list[str] = []
    rows: list[Line] = []
    for number, text in body:
        if rows:
            rows.append((number, text))
        elif text.startswith("#"):
            # "# AC ( GHz S MA R 50 FC 1 0 )" is an older spelling; FC 1 0 means no frequency conversion.
            plain = re.sub(r"(?i)\bAC\b|[()]|\bFC\s+1(\.0*)?\s+0(\.0*)?(?![\d.])", " ", text)
            options = read_options(reading, (number, plain))
        elif text.startswith("%") or (names and all(to_number(word) is None for word in words(text))):
            names += words(text.lstrip("%"))
        else:
            rows.append((number, text))
    if not names or not rows:
        raise reading.error(start, "a block needs a '%' line that names its columns, and then rows of numbers")
    return options, names, rows


def _block(
    reading: Reading,
    options: Options | None,
    names: Sequence[str],
    lines: Sequence[Line],
    constants: Mapping[str, float],
    properties: Mapping[str, str],
) -> Block:
    # Columns n11x, n11y... follow Touchstone's rules. Named columns are in SI units.
    like_touchstone = any(_HALF.fullmatch(name) for name in names)
    if options is None and like_touchstone:
        raise reading.error(lines[0][0], f"the block needs an option line, such as '{OPTION_LINE}'")
    options = options or Options("hz", "s", "ri")
    widths = _column_widths(reading, lines[0][0], names, options.kind)
    rows = read_wrapped_rows(reading, lines, sum(widths.values()), "the '%' line names")
    s, columns = split_network(
        reading,
        dict(_columns(reading, rows, widths, options.form)),
        rows.lines,
        options.reference,
        like_touchstone,
    )
    constants = dict(constants)
    name = next((name for name in (*columns, *constants) if is_frequency(name)), None)
    if name is None:
        raise reading.error(
            lines[0][0], "the block has no frequency" + (other_stimulus(columns) or "; name its column 'freq'")
        )
    if name in columns:
        return Block(options.in_hertz(columns.pop(name)), s, rows.lines, constants, columns, None, properties)
    frequency = options.in_hertz(np.full(len(s), constants.pop(name)))
    return Block(frequency, s, rows.lines, constants, columns, next(iter(columns), None), properties)


def _column_widths(reading: Reading, line: int, names: Sequence[str], kind: str) -> dict[str, int]:
    """How many numbers each column takes. The halves n21x and n21y become one column, such as S[2,1]."""
    widths = {}
    remaining = iter(names)
    for word in remaining:
        name, declared = _name_and_type(word)
        is_matrix = not declared and len(name) > 1 and (is_network_element(name) or MIXED_MODE.match(name))
        width = 2 if declared in ("3", "complex") or is_matrix else 1
        if half := _HALF.fullmatch(name):
            if half[5] not in "xX" or _name_and_type(next(remaining, ""))[0].lower() != f"{name[:-1]}y".lower():
                raise reading.error(line, f"the column {quoted(name)} must be one of a pair, x and then y")
            name, width = f"{kind}[{half[1] or half[3]},{half[2] or half[4]}]", 2
        if name in widths:
            raise reading.error(line, f"the '%' line names {quoted(word)} twice")
        widths[name] = width
    return widths


def _columns(reading: Reading, rows: Rows, widths: Mapping[str, int], form: str) -> Iterator[tuple[str, Complex]]:
    start = 0
    for name, width in widths.items():
        values = rows.values[:, start : start + width]
        yield name, (to_complex(reading, values, form, rows.lines) if width == 2 else values)[:, 0]
        start += width


def _noise(
    reading: Reading, options: Options | None, names: Sequence[str], lines: Sequence[Line]
) -> NoiseParameters | None:
    if options is None or [_name_and_type(name)[0].lower() for name in names[1:]] != _NOISE_COLUMNS:
        raise reading.error(lines[0][0], f"NDATA needs an option line and the columns F {' '.join(_NOISE_COLUMNS)}")
    if options.form == "db":
        reading.warn(lines[0][0], "Gopt is read as a magnitude and an angle, although the option line says DB")
    rn_unit = port_references(reading, lines[0][0], options.reference, 2)[0]
    rows = read_rows(reading, lines, NOISE_WIDTH, "a noise row needs")
    return read_noise(reading, rows, options, rn_unit, rectangular=options.form == "ri")


def format_mdif(measurements: Sequence[Measurement]) -> str:
    """A block for each measurement, under its variables."""
    lines = []
    labels = [name for name in measurements[0].properties if len({m.properties.get(name) for m in measurements}) > 1]
    for measurement in measurements:
        lines += [f"VAR {name}(real) = {spell(value)}" for name, value in variables_to_write(measurement).items()]
        lines += [
            f'VAR {safe_name(name)}(string) = "{safe_text(measurement.properties.get(name, ""))}"' for name in labels
        ]
        indices = [(i, j) for i in range(measurement.ports) for j in range(measurement.ports)]
        if measurement.ports == 2:
            indices = [(j, i) for i, j in indices]
        column = "n{0}{1}x n{0}{1}y" if measurement.ports < 10 else "S[{0},{1}](complex)"
        values = np.column_stack([measurement.s[:, i, j] for i, j in indices])
        lines += [
            "BEGIN ACDATA",
            OPTION_LINE,
            f"%F {' '.join(column.format(i + 1, j + 1) for i, j in indices)}",
        ]
        lines += [*spell_rows(np.column_stack([measurement.frequency, to_pairs(values)])), "END"]
        if measurement.noise is not None:
            lines += ["BEGIN NDATA", "# Hz S MA R 50", f"%F {' '.join(_NOISE_COLUMNS)}"]
            lines += [*spell_noise(measurement.noise, Z0), "END"]
        lines.append("")
    return "\n".join(lines)
