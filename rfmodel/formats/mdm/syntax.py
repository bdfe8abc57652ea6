"""The structure of an IC-CAP MDM file: a header of inputs and outputs, then one table a bias."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import GROUND, is_frequency, terminal, voltage_terminals
from rfmodel.formats.common.limits import MAX_BIASES, MAX_VARIABLES
from rfmodel.formats.common.numerals import Rows, read_quantity, read_rows, to_count, to_quantity, words
from rfmodel.formats.common.reading import PADDING, Line, Reading, quoted

_SWEEPS = ("CON", "LIN", "LOG", "LIST", "SYNC", "LSYNC", "SEG")
_SECTIONS = ("USER_INPUTS", "ICCAP_USER_INPUTS", "ICCAP_INPUTS", "ICCAP_OUTPUTS", "ICCAP_VALUES")


@dataclass(frozen=True)
class Declaration:
    """One input or output of the header, as its words: the name, the mode, the wiring and the sweep."""

    section: str
    line: int
    words: Sequence[str]

    @property
    def name(self) -> str:
        return self.words[0]

    @cached_property
    def mode(self) -> str:
        return "" if "USER" in self.section else "".join(self.words[1:2]).upper()

    @property
    def is_input(self) -> bool:
        return self.section != "ICCAP_OUTPUTS"

    @cached_property
    def sweep(self) -> tuple[str, ...]:
        """The sweep's type, in capitals, and its arguments."""
        for index, word in enumerate(self.words):
            if index and self.is_input and word.upper() in _SWEEPS:
                return (word.upper(), *self.words[index + 1 :])
        return ("",)

    @property
    def points(self) -> int | None:
        """The length of the input's own sweep, where the header states it."""
        kind, *arguments = self.sweep
        position = {"LIN": 3, "LIST": 1}.get(kind)
        if position is None:
            return 1 if kind in ("CON", "SYNC", "LSYNC") else None
        return to_count("".join(arguments[position : position + 1]))


@dataclass(frozen=True, eq=False)
class Table:
    variables: Sequence[tuple[str, str, float]]
    """The keyword, name and value of each line above the heading."""
    heading: int
    names: tuple[str, ...]
    rows: Rows


@dataclass(frozen=True, eq=False)
class Mdm:
    comments: Sequence[str]
    declarations: Mapping[str, Declaration]
    """By name in lower case."""
    properties: Mapping[str, str]
    tables: Sequence[Table]

    def is_frequency(self, name: str) -> bool:
        declaration = self.declarations.get(name.lower())
        return declaration.mode == "F" if declaration else is_frequency(name)


@lru_cache(maxsize=4096)
def matrix_column(name: str) -> tuple[str, str, int, int] | None:
    """``R:S(1,2)`` as ``("r", "s", 1, 2)``."""
    match = re.fullmatch(r"([ri]):([^(\[]+)[(\[] ?([0-9]{1,4}) ?[,;] ?([0-9]{1,4}) ?[)\]]", name.lower())
    return (match[1], match[2], int(match[3]), int(match[4])) if match else None


def bias_aliases(reading: Reading, mdm: Mdm) -> dict[str, str]:
    """The usual names of the voltages and the drain current, from the nodes that they are wired to.

    A name outranks the node that contradicts it: set-ups that were made for a bipolar transistor keep its B, C and E.
    """
    aliases, contradicted = {}, {}
    first = mdm.tables[0]
    spellings = {name.lower(): name for name in (*first.names, *(name for _, name, _ in first.variables))}
    for key, entry in mdm.declarations.items():
        plus, minus = (terminal(node) for node in (*entry.words[2:4], "", "")[:2])
        name = spellings.get(key, entry.name)
        if entry.mode == "V" and plus not in (None, GROUND) and minus:
            if (by_name := voltage_terminals(name)) and by_name[0] != plus:
                contradicted[entry.line] = f"{name} is wired to node {entry.words[2]}"
            else:
                aliases[name] = f"v{plus}{minus}".removesuffix(GROUND)
        elif entry.mode == "I" and plus in ("d", "g") and not re.fullmatch("i_?(d|g|s|b|sub)s?", key):
            aliases[name] = f"i{plus}"
    if contradicted:
        reading.warn(
            min(contradicted), f"{' and '.join(sorted(contradicted.values()))}, but a voltage is taken by its name"
        )
    return aliases


def is_mdm(reading: Reading) -> bool:
    """Whether a line begins a header or a block."""
    return bool(re.search(r'(?im)^[ \t";,]{0,80}BEGIN_(HEADER|DB)\b', reading.text[:200_000]))


def parse_mdm(reading: Reading) -> Mdm:
    """The header and the tables, checked against each other."""
    lines = iter(reading.lines())
    header: list[Line] = []
    tables: list[Table] = []
    for number, text in lines:
        keyword = text.upper()
        if keyword == "BEGIN_HEADER" and not header and not tables:
            header = reading.until(lines, number, "END_HEADER")
        elif keyword == "BEGIN_DB":
            tables.append(_table(reading, number, reading.until(lines, number, "END_DB")))
            if len(tables) > MAX_BIASES:
                raise reading.error(number, f"there are more than the limit of {MAX_BIASES:,} biases")
        elif header or tables:
            raise reading.error(number, f"expected BEGIN_DB, but found {quoted(text)}")
        else:
            reading.note(number, "text above the header is taken as a title")
    if not tables:
        raise reading.error(reading.text.rstrip().count("\n") + 1, "the file ends without a BEGIN_DB block")
    top = reading.text.split("\n", header[-1][0])[:-1] if header else []
    comments = [line.strip() for line in top if line.lstrip().startswith("!")]
    mdm = Mdm(comments, *_header(reading, header, top), tables)
    _check_counts(reading, mdm)
    return mdm


def _cells(text: str) -> list[str]:
    """Commas separate only where nothing else does, since they may be decimal marks."""
    cells = text.replace(";", " ").replace('"', " ").split()
    return cells if len(cells) > 1 else words(text) or [text]


def _header(
    reading: Reading, lines: Sequence[Line], with_comments: Sequence[str]
) -> tuple[dict[str, Declaration], dict[str, str]]:
    declarations: dict[str, Declaration] = {}
    properties: dict[str, str] = {}
    section = ""
    last: list[str] = []
    for number, text in lines:
        cells = _cells(text)
        if len(declarations) + len(properties) > MAX_VARIABLES:
            raise reading.error(number, f"there are more than the limit of {MAX_VARIABLES:,} variables")
        if text.upper() in _SECTIONS:
            section = text.upper()
        elif section == "ICCAP_VALUES":  # a quoted value may hold a "!"
            value = with_comments[number - 1].partition(cells[0])[2]
            inside = re.search('"(.*)"', value)
            properties[cells[0]] = (inside[1] if inside else value.partition("!")[0]).strip(PADDING)
        elif not section:
            raise reading.error(number, f"expected ICCAP_INPUTS, but found {quoted(text)}")
        elif last and to_quantity(cells[0]) is not None:  # a long list runs on
            last += cells
        elif cells[0].lower() in declarations:
            raise reading.error(number, f"the header declares {quoted(cells[0])} twice")
        else:
            last = cells
            declarations[cells[0].lower()] = Declaration(section, number, cells)
    return declarations, properties


@lru_cache(maxsize=8)
def _column_names(heading: str) -> tuple[str, ...]:
    """Empty if a name comes twice."""
    names = tuple(words(heading[1:]))
    return names if len({name.lower() for name in names}) == len(names) else ()


def _table(reading: Reading, start: int, body: Sequence[Line]) -> Table:
    variables: list[tuple[str, str, float]] = []
    for index, (number, text) in enumerate(body):
        if text.startswith("#"):
            if not (names := _column_names(text)):
                raise reading.error(number, "the heading must name each column once")
            if index + 1 == len(body):
                raise reading.error(number, "the block has no rows")
            rows = read_rows(reading, body[index + 1 :], len(names), f"the heading on line {number} names")
            return Table(variables, number, names, rows)
        keyword, *cells = _cells(text)
        if keyword.upper() not in ("ICCAP_VAR", "USER_VAR") or len(cells) < 2:
            raise reading.error(number, f"expected 'ICCAP_VAR name value' or a '#' heading, but found {quoted(text)}")
        variables.append((keyword.upper(), cells[0], read_quantity(reading, number, " ".join(cells[1:]))))
    raise reading.error(start, "the block has no '#' heading and no rows")


def _check_counts(reading: Reading, mdm: Mdm) -> None:
    """Aborted sweeps and deleted rows are common, and what is left is good, so these only warn."""
    inputs = {key: entry.points for key, entry in mdm.declarations.items() if entry.is_input}
    for table in mdm.tables:
        stated = inputs.get(table.names[0].lower())
        if stated not in (None, len(table.rows.values)):
            reading.warn(table.heading, f"the block has {len(table.rows.values)} rows, but the header says {stated}")
    inputs.pop(mdm.tables[0].names[0].lower(), None)
    if inputs and None not in inputs.values():
        blocks = math.prod(points or 0 for points in list(inputs.values())[:100])
        if blocks != len(mdm.tables):
            reading.warn(
                mdm.tables[-1].rows.lines[-1],
                f"the file has {len(mdm.tables)} blocks, but its header says {blocks}; is it cut short?",
            )


def table_values(reading: Reading, mdm: Mdm, table: Table) -> tuple[dict[str, float], dict[str, Real]]:
    """A table's constants and real columns, with the inputs that only the header gives."""
    constants = {name: value for _, name, value in table.variables}
    columns = {name: table.rows.values[:, n] for n, name in enumerate(table.names) if not matrix_column(name)}
    present = {name.lower(): name for name in (*constants, *columns)}
    absent = [entry for key, entry in mdm.declarations.items() if entry.is_input and key not in present]
    for entry in sorted(absent, key=lambda entry: "SYNC" in entry.sweep[0]):
        kind, *arguments = entry.sweep
        if kind in ("SYNC", "LSYNC"):
            master = present.get("".join(arguments[2:3] if kind == "SYNC" else arguments[:1]).lower())
            if master is None:
                raise reading.error(entry.line, f"the input that {quoted(entry.name)} follows is not in the data")
            if master in columns:
                columns[entry.name] = _follow(reading, mdm, entry, columns[master])
            else:
                constants[entry.name] = float(_follow(reading, mdm, entry, np.array([constants[master]]))[0])
        elif entry.points == 1:
            position = {"CON": 0, "LIN": 1, "LIST": 2}[kind]
            value = "".join(arguments[position : position + 1])
            constants[entry.name] = read_quantity(reading, entry.line, value)
        elif kind:
            raise reading.error(table.heading, f"the block gives no value for the swept {quoted(entry.name)}")
        else:
            continue
        present[entry.name.lower()] = entry.name
    return constants, columns


def _follow(reading: Reading, mdm: Mdm, entry: Declaration, master: Real) -> Real:
    """``SYNC ratio offset master``, or ``LSYNC master values...`` beside the master's own list."""
    kind, *arguments = entry.sweep
    if kind == "SYNC":
        ratio, offset = (read_quantity(reading, entry.line, word) for word in arguments[:2])
        return np.round(ratio * master + offset, 12)
    leader = mdm.declarations.get(arguments[0].lower())
    listed = leader.sweep[3:] if leader and leader.sweep[0] == "LIST" else ()
    keys, values = ([read_quantity(reading, entry.line, word) for word in part] for part in (listed, arguments[1:]))
    lookup = dict(zip(keys, values, strict=False))
    if not len(lookup) == len(keys) == len(values) or not set(master.tolist()) <= set(lookup):
        raise reading.error(entry.line, f"the list of {quoted(entry.name)} does not match the list that it follows")
    return np.array([lookup[key] for key in master.tolist()])
