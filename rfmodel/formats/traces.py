"""The CSV files of network analysers: a frequency column, and two numbers for each S-parameter.

Makers word the heading differently, as in ``S21(DB)``, ``re:Trc1_S21`` or ``Imag [S21]``, so it is read by its words.
"""

import re
from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Z0, Complex, Real
from rfmodel.formats.common.blocks import Block, gather
from rfmodel.formats.common.numerals import read_quantity, spell_rows
from rfmodel.formats.common.options import FREQUENCY_UNITS, Options, to_pairs
from rfmodel.formats.common.reading import Line, Reading, quoted
from rfmodel.formats.common.sheets import Sheet, cell_at, filled_lines, sheets_in
from rfmodel.formats.common.sweep import MIXED_MODE, NOT_OVER_FREQUENCY, assemble_matrix, checked_s, refuse_mixed_mode
from rfmodel.measurement.data import Measurement, MeasurementFile

_ELEMENT = re.compile(r"(?<![a-z])s[_ ]?[(\[]?([1-9])[,_]? ?([1-9])(?!\d)")
_PARTS = {  # the first that matches counts: "Log Mag" is in decibels, and "Phase (rad)" in radians
    "rad": r"rad(ians?)?",
    "deg": r"deg(rees?)?|phase?|ang(le)?|arg|ph|\N{DEGREE SIGN}",
    "db": r"db|log ?mag(nitude)?|mlog",
    "re": r"re|real",
    "im": r"im|imag(inary)?",
    "mag": r"mag(nitude)?|lin ?mag|mlin|lin|abs",
}
_DIGITS = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
_POLAR = re.compile(
    rf"(?i)([-+]?{_DIGITS}) ?(db)? *[/<@\N{{ANGLE}}] *([-+]?{_DIGITS}) ?(?:(rad)|deg|\N{{DEGREE SIGN}})?"
)
_RECTANGULAR = re.compile(rf"(?i)\(?([-+]?{_DIGITS}) *([-+]) *(?:[ji] ?\*? ?({_DIGITS})|({_DIGITS}) ?\*? ?[ji])\)?")
_STIMULUS = re.compile(r"\W*(freq|f(?![a-z])|stim|time|pow)")
_LEAST_HERTZ = 1e5  # a sweep that ends below this is not in hertz


def has_option_line(reading: Reading) -> bool:
    """Whether it starts like Touchstone."""
    return bool(re.search(r"(?im)^\W*#[\s,;]*([kmg]?hz|[syz]\s)", reading.text[:50_000]))


def holds_traces(reading: Reading) -> bool:
    """Whether it has no option line, as Touchstone would, and a heading with a stimulus and S-parameters."""
    head = Reading(reading.path, reading.text[:50_000])
    if has_option_line(head):
        return False
    return any(_stimulus(re.split(r"(?<!\d),|,(?!\d)|[;\t]", text)) is not None for _, text in _lines(head)[:200])


def read_traces(reading: Reading) -> MeasurementFile:
    """Several tables are channels: of other S-parameters if their frequencies are the same, else of other bands."""
    by_grid: dict[bytes, tuple[Real, Sheet, dict[tuple[int, int], Complex]]] = {}
    for sheet in sheets_in(_lines(reading), _stimulus):
        refuse_mixed_mode(reading, sheet.line, " ".join(sheet.heading))
        frequency, entries = _frequency(reading, sheet), _entries(reading, sheet)
        known = by_grid.setdefault(frequency.tobytes(), (frequency, sheet, {}))[2]
        if known.keys() & entries.keys():
            raise reading.error(sheet.line, "this table repeats an earlier one's traces; save one measurement a file")
        known |= entries
    if not by_grid:
        raise reading.error(None, "has no heading such as 'Freq(Hz), S11(DB), S11(DEG)' above rows of numbers")
    blocks = []
    for frequency, sheet, entries in by_grid.values():
        lines = np.array([number for number, _ in sheet.rows])
        s = checked_s(reading, "s", assemble_matrix(reading, sheet.line, "S", entries), np.array([Z0]), lines)
        blocks.append(Block(frequency, s, lines, {}, {}))
    reading.note(None, "a CSV file states no reference impedance, so 50 ohms is assumed")
    return MeasurementFile(reading.path, "traces", gather(reading, blocks)[0], reading.notices)


def _lines(reading: Reading) -> list[Line]:
    """Without the marks around a channel. Where a ``!PARAMETER`` line names the traces, the heading gets the names."""
    lines, names = [], list[str]()
    for number, text in filled_lines(reading):
        if re.match(r"(?i)\W*parameter\b", text):
            names = re.findall(r"(?i)\bs[dcs]{0,2}\d\d\b", text)
        elif names and re.match(r"(?i)\W*pnt\b", text):
            for trace, name in enumerate(names, 1):
                text = re.sub(rf"(?i)\b(logmag|linmag|phase|real|imag){trace}\b", rf"{name} \1", text)
        if not re.match(r"(?i)\W*(begin\b|end\W*$)", text):
            lines.append((number, text))
    return lines


def _stimulus(heading: Sequence[str]) -> int | None:
    cells = [cell[:200].lower() for cell in heading]
    if not any(_ELEMENT.search(cell) or MIXED_MODE.search(cell) for cell in cells[1:]):
        return None
    return next((k for k, cell in enumerate(cells) if _STIMULUS.match(cell)), None)


def _numbers(reading: Reading, sheet: Sheet, column: int) -> Real:
    return np.array([read_quantity(reading, number, cell_at(cells, column)) for number, cells in sheet.rows])


def _frequency(reading: Reading, sheet: Sheet) -> Real:
    column = _stimulus(sheet.heading) or 0
    name = f"{sheet.heading[column]} {sheet.unit(column)}".lower()
    if re.search(r"time|pow|dbm|\b[mun]?s\b", name):
        raise reading.error(sheet.line, NOT_OVER_FREQUENCY)
    if not sheet.rows:
        raise reading.error(sheet.line, "there are no rows under this heading")
    sheet.check_cells(
        reading, [k for k, cell in enumerate(sheet.heading) if k == column or _ELEMENT.search(cell.lower())]
    )
    values = _numbers(reading, sheet, column)
    unit = next((word for word in re.findall("[a-z]+", name) if word in FREQUENCY_UNITS), None)
    if unit is None and values.max() < _LEAST_HERTZ:
        raise reading.error(sheet.line, "the frequency has no unit; write it in the heading, as in 'Freq (GHz)'")
    return Options(unit or "hz").in_hertz(values)


def _entries(reading: Reading, sheet: Sheet) -> dict[tuple[int, int], Complex]:
    columns: dict[tuple[int, int], dict[str, int]] = {}
    for column, cell in enumerate(sheet.heading):
        name = f"{cell} {sheet.unit(column)}".lower()
        part = next((part for part, words in _PARTS.items() if re.search(f"(?<![a-z])({words})(?![a-z])", name)), "")
        if (element := _ELEMENT.search(name)) and not re.search(r"(?<![a-z])mem", name):  # not a trace's memory
            columns.setdefault((int(element[1]), int(element[2])), {}).setdefault(part, column)
    entries: dict[tuple[int, int], Complex] = {}
    for (i, j), places in columns.items():
        first = next(iter(places.values()))
        if len(places) == 1 and _holds_pairs(cell_at(sheet.rows[0][1], first)):
            in_db = bool(
                re.search(rf"(?i)(?<![a-z])({_PARTS['db']})(?![a-z])", sheet.heading[first] + sheet.unit(first))
            )
            entries[i, j] = np.array([_pair(reading, n, cell_at(cells, first), in_db) for n, cells in sheet.rows])
            continue
        parts = {part: _numbers(reading, sheet, column) for part, column in places.items() if part}
        if {"re", "im"} <= parts.keys():
            entries[i, j] = parts["re"] + 1j * parts["im"]
        elif parts.keys() & {"db", "mag"} and parts.keys() & {"deg", "rad"}:
            size = 10 ** (parts["db"] / 20) if "db" in parts else parts["mag"]
            if (size < 0).any():
                raise reading.error(
                    sheet.line, f"{quoted(sheet.heading[places['mag']])} is negative; if it is in dB, say so"
                )
            entries[i, j] = size * np.exp(1j * (parts["rad"] if "rad" in parts else np.radians(parts["deg"])))
        else:
            raise reading.error(sheet.line, f"S{i}{j} needs a magnitude and a phase, or a real and an imaginary part")
    return entries


def _holds_pairs(cell: str) -> bool:
    return bool(_POLAR.fullmatch(cell) or _RECTANGULAR.fullmatch(cell))


def _pair(reading: Reading, line: int, cell: str, in_db: bool) -> complex:
    """One cell with both parts, as simulators export them: ``0.98 / -7.4``, ``-0.2 dB / -7.4`` or ``0.97 - j0.13``."""
    if match := _RECTANGULAR.fullmatch(cell):
        real, imaginary = match[1], match[2] + (match[3] or match[4])
        return complex(read_quantity(reading, line, real), read_quantity(reading, line, imaginary))
    if not (match := _POLAR.fullmatch(cell)):
        raise reading.error(line, f"{quoted(cell)} is not a magnitude and an angle, as in '0.98 / -7.4'")
    size, angle = read_quantity(reading, line, match[1]), read_quantity(reading, line, match[3])
    if in_db or match[2]:
        size = np.power(10.0, size / 20)
    elif size < 0:
        raise reading.error(line, f"the magnitude in {quoted(cell)} is negative; if it is in dB, say so in the heading")
    return complex(size * np.exp(1j * (angle if match[4] else np.radians(angle))))


def format_traces(measurements: Sequence[Measurement]) -> str:
    """One measurement, as real and imaginary parts."""
    (measurement,) = measurements
    names = [f"S{i + 1}{j + 1}({part})" for i, j in np.ndindex(measurement.s.shape[1:]) for part in ("REAL", "IMAG")]
    rows = spell_rows(np.column_stack([measurement.frequency, to_pairs(measurement.s)]), ",")
    return "\n".join([",".join(["Freq(Hz)", *names]), *rows]) + "\n"
