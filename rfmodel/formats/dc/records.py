"""The records of a parameter analyser (Keysight's EasyEXPERT), rewritten as plain tables.

Each line begins with its role. A voltage that is stepped or held often stands in the set-up alone.
"""

from collections.abc import Iterator, Sequence

from rfmodel.formats.common.bias import voltage_terminals
from rfmodel.formats.common.numerals import to_count, to_quantity
from rfmodel.formats.common.reading import Line, Reading
from rfmodel.formats.common.sheets import Row, cell_at, cells_of

SetUp = dict[str, list[str]]


def has_records(lines: Sequence[Line]) -> bool:
    """Whether a line starts with ``DataName``."""
    return any(text.lstrip('" ').startswith("DataName") for _, text in lines[:5000])


def plain_lines(reading: Reading, lines: Sequence[Line]) -> Iterator[Line]:
    """A heading and rows for each record, with tabs between the cells and a column for each voltage of the set-up."""
    for number, text in lines:
        if text.lstrip('" ').startswith("DutParameter"):  # a form's entries, which are often left at their defaults
            reading.note(number, "the size and the temperature under DutParameter are ignored; give them in the recipe")
    for setup, (start, names), rows in _records(lines):
        present = {name.lower() for name in names}
        added = {name: [volts] * len(rows) for name, volts in _held(setup).items()}
        added |= _stepped(reading, setup, start, len(rows), present)
        added = {name: values for name, values in added.items() if name.lower() not in present}
        yield start, "\t".join([*names, *added])
        for k, (number, cells) in enumerate(rows):
            values_in_row = [cell.replace(",", ".") for cell in cells]
            yield number, "\t".join([*values_in_row, *(repr(values[k]) for values in added.values())])


def _records(lines: Sequence[Line]) -> list[tuple[SetUp, Row, list[Row]]]:
    records: list[tuple[SetUp, Row, list[Row]]] = []
    setup: SetUp = {}
    for number, text in lines:
        role, *cells = cells_of(text, min(",;\t", key=lambda mark: (text + mark).index(mark)))
        while cells and not cells[-1]:
            cells.pop()
        if role == "DataName":
            records.append((setup, (number, cells), []))
            setup = {}
        elif role == "DataValue" and records:
            records[-1][2].append((number, cells))
        elif role == "TestParameter" and cells:
            setup[cells[0]] = cells[1:]
        else:
            setup[role] = cells
    return records


def _channels(setup: SetUp, function: str) -> list[tuple[int, str]]:
    """The place and the voltage's name of each channel that has this function."""
    channels = enumerate(zip(setup.get("Channel.VName", []), setup.get("Channel.Func", []), strict=False))
    return [(place, name) for place, (name, role) in channels if role.upper() == function]


def _held(setup: SetUp) -> dict[str, float]:
    """Of an application test, by name; of a classic one, in a list over all channels or over the constant ones."""
    stated = dict(zip(setup.get("Name", []), setup.get("Value", []), strict=False))
    constant, sources = _channels(setup, "CONST"), setup.get("Measurement.Bias.Source", [])
    modes = setup.get("Channel.Mode", [])
    for k, (place, name) in enumerate(constant):
        if cell_at(modes, place).upper() in ("", "V"):
            stated[name] = cell_at(sources, k if len(sources) == len(constant) else place)
    numbers = {name: to_quantity(text) for name, text in stated.items() if voltage_terminals(name)}
    return {name: volts for name, volts in numbers.items() if volts is not None}


def _stepped(reading: Reading, setup: SetUp, line: int, rows: int, present: set[str]) -> dict[str, list[float]]:
    """The secondary sweep: one step for each run of the primary one."""
    names = [name for _, name in _channels(setup, "VAR2") if name.lower() not in present]
    if not names:
        return {}
    start, step = (to_quantity(cell_at(setup.get(f"Measurement.Secondary.{key}", []), 0)) for key in ("Start", "Step"))
    steps = to_count(cell_at(setup.get("Measurement.Secondary.Count") or setup.get("Dimension2", []), 0))
    run = to_count(cell_at(setup.get("Dimension1", []), 0)) or rows // (steps or 1)
    if start is None or step is None or not steps or not run or rows > run * steps:
        raise reading.error(line, f"the steps of {names[0]} cannot be told from the set-up; export it as a column")
    return {names[0]: [round(start + step * (row // run), 12) for row in range(rows)]}
