"""Reading S-parameters from IC-CAP MDM files."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Z0, Complex, Index, Real
from rfmodel.formats.common.bias import terminal
from rfmodel.formats.common.blocks import Block, gather
from rfmodel.formats.common.numerals import to_quantity, words
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sweep import assemble_matrix, checked_s
from rfmodel.formats.mdm.syntax import Mdm, Table, bias_aliases, matrix_column, parse_mdm, table_values
from rfmodel.measurement.data import MeasurementFile

_KINDS = {"S": "s", "Y": "y", "Z": "z", "H": "h", "K": "g", "G": "g"}


@dataclass(frozen=True, eq=False)
class MdmLayout:
    mdm: Mdm
    output: str
    """The name of the network output that was read, in lower case."""
    biases: int
    ports: int
    frequencies: Sequence[Real]
    owners: Sequence[Index]
    """For each table, the frequency of each row and the measurement that it went to."""


def holds_network(reading: Reading) -> bool:
    """Whether an MDM file's first heading has the columns of a matrix."""
    heading = re.search(r'(?m)^[ \t";,]*#(.*)', reading.text)
    return heading is not None and any(map(matrix_column, words(heading[1])))


def read_mdm(reading: Reading) -> MeasurementFile:
    """One measurement for each bias, from the measured network output."""
    mdm = parse_mdm(reading)
    output, kind = _measured_output(reading, mdm)
    _check_port_order(reading, mdm, output)
    reference = _reference(reading, mdm)
    headings = {table.names: table.heading for table in reversed(mdm.tables)}
    positions = {names: _positions(reading, line, names, output) for names, line in headings.items()}
    blocks = []
    for table in mdm.tables:
        real, imaginary = (table.rows.values[:, part] for part in positions[table.names])
        s = checked_s(reading, kind, real + 1j * imaginary, reference, table.rows.lines)
        blocks.append(_block(reading, mdm, table, s))
    measurements, owners = gather(reading, blocks, bias_aliases(reading, mdm))
    layout = MdmLayout(
        mdm, output, len(measurements), measurements[0].ports, [block.frequency for block in blocks], owners
    )
    return MeasurementFile(reading.path, "mdm", measurements, reading.notices, layout)


def _measured_output(reading: Reading, mdm: Mdm) -> tuple[str, str]:
    """The output to read, and its kind: measured before derived, and S before other kinds."""
    first = mdm.tables[0]
    ranks, kinds, spelling = {}, {}, {}
    for name in first.names:
        if column := matrix_column(name):
            output = column[1]
            entry = mdm.declarations.get(output)
            mode = entry.mode if entry else output[0].upper()
            if mode in _KINDS:
                derived = "deemb" in output or (entry is not None and "n/a" in map(str.lower, entry.words))
                ranks[output] = (derived, mode != "S", output != "s")
                kinds[output], spelling[output] = _KINDS[mode], name[2 : 2 + len(output)]
    if not ranks:
        raise reading.error(first.heading, "there are no S-parameter columns")
    output = min(ranks, key=ranks.__getitem__)
    if others := [spelling[other] for other in ranks if other != output]:
        tell = reading.warn if list(ranks.values()).count(ranks[output]) > 1 else reading.note
        tell(first.heading, f"the output {spelling[output]} is read, and not {', '.join(others)}")
    return output, kinds[output]


def _check_port_order(reading: Reading, mdm: Mdm, output: str) -> None:
    entry = mdm.declarations.get(output)
    if entry and [terminal(node) for node in entry.words[2:4]] == ["d", "g"]:
        reading.warn(entry.line, "the header puts the drain at port 1 and the gate at port 2")


def _reference(reading: Reading, mdm: Mdm) -> Real:
    stated = next((value for name, value in mdm.properties.items() if name.upper() == "TWOPORT_Z0"), "")
    reference = to_quantity(stated) if stated else Z0
    if reference is None or reference <= 0:
        raise reading.error(None, f"TWOPORT_Z0 must be a positive number, not {quoted(stated)}")
    return np.array([reference])


def _positions(reading: Reading, line: int, names: Sequence[str], output: str) -> list[Index]:
    """The columns ``[port, port]`` of the output's real parts, and those of its imaginary parts."""
    parts: dict[str, dict[tuple[int, int], Index]] = {"r": {}, "i": {}}
    for position, name in enumerate(names):
        if (column := matrix_column(name)) and column[1] == output:
            parts[column[0]][column[2:]] = np.array([position])
    if not parts["r"] or parts["r"].keys() != parts["i"].keys():
        raise reading.error(line, f"each element of {quoted(output)} needs an R: and an I: column")
    return [assemble_matrix(reading, line, output.upper(), part)[0] for part in parts.values()]


def _block(reading: Reading, mdm: Mdm, table: Table, s: Complex) -> Block:
    constants, columns = table_values(reading, mdm, table)
    name = next((name for name in (*columns, *constants) if mdm.is_frequency(name)), "")
    if not name:
        raise reading.error(table.heading, "the block has no frequency")
    frequency = columns.pop(name) if name in columns else np.full(len(s), constants.pop(name))
    inputs = [key for key in columns if (entry := mdm.declarations.get(key.lower())) and entry.is_input]
    inner = None
    if len(s) > 1 and (frequency == frequency[0]).all() and name != table.names[0]:
        inner = next(iter(inputs or columns), None)
    elif name not in table.names:
        inner = next(iter(inputs), None)
    return Block(frequency, s, table.rows.lines, constants, columns, inner, mdm.properties)
