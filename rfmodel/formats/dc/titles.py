"""What the text above a table says of its bias, size and temperature."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import Terminals, voltage_terminals
from rfmodel.formats.common.numerals import read_quantity
from rfmodel.formats.common.reading import Line, Reading
from rfmodel.formats.common.sheets import Sheet, cells_of
from rfmodel.formats.conditions import NOTHING_STATED, Conditions, condition_named, condition_value
from rfmodel.formats.dc.headings import NUMBER, STATED_SIZE, STATED_TEMPERATURE, STATED_VOLTAGE
from rfmodel.messages import InputError

_VOLTS = rf"{NUMBER}(?: ?m?v\b)?"
_STEPS = re.compile(
    rf"(?i)(?<![a-z])(v_?[gdsb]{{1,2}}) ?[=:] ?(?:from )?({_VOLTS}) ?(?:to|\.\.\.?) ?({_VOLTS}),?"
    rf" ?(?:in steps of|in|by|step(?: size)? ?[=:]?) ?({_VOLTS})"
)
_BARE_TEMPERATURE = re.compile(rf"(?i)\btemp(?:erature)?(?: ?[(\[]\W?([ck])[)\]])? ?[=:]? ?({NUMBER})(?![\w.,])")
_MOST_STEPS = 10_000


@dataclass(frozen=True)
class Stated:
    held: dict[Terminals, float] = field(default_factory=dict)
    stepped: dict[Terminals, Real] = field(default_factory=dict)
    conditions: Conditions = NOTHING_STATED


def stated_above(reading: Reading, sheet: Sheet) -> Stated:
    """As in "Vds = 50 mV, W = 10 um, 85 C", or "VD = 0.1 to 0.5 in 0.1 steps". A list belongs to no one curve."""
    held: dict[Terminals, set[float | None]] = {}
    stepped: dict[Terminals, Real] = {}
    conditions = Conditions()
    for line, text in [(sheet.line, reading.sheet.replace("_", " ")), *_titles(sheet)]:
        for match in STATED_VOLTAGE.finditer(text):
            is_list = re.match(r" *(to|and|[-,:.]+) *-?\d|[ ;]+-?[\d.]+ ?m?V?( |$)", text[match.end() :])
            if pair := voltage_terminals(match[1]):
                held.setdefault(pair, set()).add(None if is_list else read_quantity(reading, line, match[2].strip()))
        for name, *numbers in _STEPS.findall(text):
            start, stop, step = (read_quantity(reading, line, number) for number in numbers)
            if (pair := voltage_terminals(name)) and abs(stop - start) < _MOST_STEPS * abs(step):
                stepped[pair] = np.linspace(start, stop, round(abs((stop - start) / step)) + 1).round(12)
        conditions = conditions_in_text(reading, line, text).filled_from(conditions)
    single = {pair: values.pop() for pair, values in held.items() if len(values) == 1}
    return Stated({pair: volts for pair, volts in single.items() if volts is not None}, stepped, conditions)


def _titles(sheet: Sheet) -> Iterator[Line]:
    """Each line as prose. A name and its value in two cells are joined by an equals sign."""
    for line, text in sheet.titles:
        cells = [cell for cell in cells_of(text[:1000], sheet.delimiter) if cell]
        if len(cells) in (2, 3) and re.fullmatch(r"[#! ]*[A-Za-z_]+", cells[0]) and re.match(NUMBER, cells[1]):
            cells.insert(1, "=")
        yield line, " ".join(cells)


def conditions_in_text(reading: Reading, line: int, text: str) -> Conditions:
    """A size or a temperature that is given one value. One that cannot be read is reported."""
    statements = [(condition_named(name) or "", value) for name, value in STATED_SIZE.findall(text)]
    temperatures = STATED_TEMPERATURE.findall(text) or [
        number + unit for unit, number in _BARE_TEMPERATURE.findall(text)
    ]
    statements += [("kelvin", value.replace("m", "-")) for value in temperatures]
    values: dict[str, set[float]] = {}
    for name, value in statements:
        try:
            values.setdefault(name, set()).add(condition_value(name, value))
        except InputError as error:
            reading.warn(line, f"{error}; it is ignored")
    if any(len(each) > 1 for each in values.values()):
        reading.warn(line, "this line names several sizes or temperatures, and they are ignored")
    return Conditions(**{name: each.pop() for name, each in values.items() if len(each) == 1})
