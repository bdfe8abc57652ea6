"""Writing IC-CAP MDM files: in the shape of the file that was read, or from the measurements alone."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.formats.common.bias import GROUND, is_drain_current, voltage_terminals
from rfmodel.formats.common.numerals import spell, spell_rows, to_count
from rfmodel.formats.common.options import to_pairs
from rfmodel.formats.common.plan import Plan, is_current, plan_sweeps, safe_name, safe_text, shared_frequency
from rfmodel.formats.mdm.reader import MdmLayout
from rfmodel.formats.mdm.syntax import Declaration, Table, matrix_column
from rfmodel.measurement.data import Measurement

_VERSION = "! VERSION = 6.00"


def format_mdm(measurements: Sequence[Measurement], layout: object = None) -> str:
    """In the shape of the file that they came from, if ``layout`` is that of its reader."""
    lines = _in_layout(measurements, layout) if isinstance(layout, MdmLayout) else None
    return "\n".join(lines or _from_scratch(measurements)) + "\n"


def _header(sections: Mapping[str, Sequence[str]]) -> list[str]:
    lines = ["BEGIN_HEADER"]
    for section, entries in sections.items():
        lines += [f" {section}", *(f"  {entry}" for entry in entries)] if entries else []
    return [*lines, "END_HEADER"]


def _table(variables: Iterable[tuple[str, str, float]], names: Iterable[str], values: Real) -> list[str]:
    return [
        "",
        "BEGIN_DB",
        *(f" {keyword} {name} {spell(value)}" for keyword, name, value in variables),
        "",
        f" #{' '.join(names)}",
        *(f"  {row}" for row in spell_rows(values)),
        "END_DB",
    ]


def _list(order: int, values: Sequence[float]) -> str:
    return f"LIST {order} {len(values)} {' '.join(map(spell, values))}"


def _without_reference(properties: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, value in properties.items() if name.upper() != "TWOPORT_Z0"}


def _in_layout(measurements: Sequence[Measurement], layout: MdmLayout) -> list[str] | None:
    """The file's own rows with new S-parameters; None if the measurements do not fit into those rows."""
    if (len(measurements), measurements[0].ports) != (layout.biases, layout.ports):
        return None
    rows_at = [{f: row for row, f in enumerate(entry.frequency.tolist())} for entry in measurements]
    written: set[tuple[int, float]] = set()
    kept: dict[float, None] = {}
    body = []
    for table, frequency, owner in zip(layout.mdm.tables, layout.frequencies, layout.owners, strict=True):
        points = list(zip(owner.tolist(), frequency.tolist(), strict=True))
        rows = [row for row, (index, f) in enumerate(points) if f in rows_at[index]]
        points = [points[row] for row in rows]
        if rows:
            s = np.array([measurements[index].s[rows_at[index][f]] for index, f in points])
            body += _refilled(table, layout.output, rows, s)
            written.update(points)
            kept.update(dict.fromkeys(f for _, f in points))
    if len(written) != sum(map(len, rows_at)):
        return None
    unchanged = len(kept) == len(np.unique(np.concatenate(layout.frequencies)))
    return [
        *(layout.mdm.comments or [_VERSION]),
        *_own_header(layout, None if unchanged else list(kept)),
        *body,
    ]


def _refilled(table: Table, output: str, rows: Sequence[int], s: Complex) -> list[str]:
    """Other matrix outputs were derived from the old S-parameters, so they are left out."""
    columns = {}
    for name, values in zip(table.names, table.rows.values[rows].T, strict=True):
        column = matrix_column(name)
        if column is None:
            columns[name] = values
        elif column[1] == output:
            columns[name] = (s.real if column[0] == "r" else s.imag)[:, column[2] - 1, column[3] - 1]
    return _table(table.variables, columns, np.column_stack(list(columns.values())))


def _own_header(layout: MdmLayout, new_frequencies: Sequence[float] | None) -> list[str]:
    stale = {column[1] for name in layout.mdm.tables[0].names if (column := matrix_column(name))}
    sections: dict[str, list[str]] = {}
    for key, entry in layout.mdm.declarations.items():
        if key == layout.output:
            text = " ".join([entry.name, "S", *entry.words[2:]])
        elif key in stale:
            continue
        elif entry.mode == "F" and new_frequencies:
            text = f"{entry.name} F {_list(_order(entry), new_frequencies)}"
        else:
            text = " ".join(entry.words)
        sections.setdefault(entry.section, []).append(text)
    properties = _without_reference(layout.mdm.properties)
    return _header(sections | {"ICCAP_VALUES": [f'{name} "{value}"' for name, value in properties.items()]})


def _order(entry: Declaration) -> int:
    return to_count("".join(entry.sweep[1:2])) or 1


def _from_scratch(measurements: Sequence[Measurement]) -> list[str]:
    frequency = shared_frequency(measurements, "MDM")
    plan = plan_sweeps(measurements)
    outputs = [name for name in plan.values if name not in plan.sweeps and is_current(name)]
    inputs = {name: values for name, values in plan.values.items() if name not in outputs}
    sweeps = _sweeps(plan, inputs)
    properties = _without_reference(measurements[0].properties)
    lines = _header(
        {
            "ICCAP_INPUTS": [f"freq F {_list(1, frequency.tolist())}"]
            + [f"{name} {_wiring(name, 'DEFAULT 0')} {sweeps[name]}" for name in inputs],
            "ICCAP_OUTPUTS": [f"{name} {_wiring(name, 'DEFAULT')} M" for name in outputs] + ["S S G D GROUND NWA M"],
            "ICCAP_VALUES": [f'{safe_name(name)} "{safe_text(text)}"' for name, text in properties.items()],
        }
    )
    ports = range(1, measurements[0].ports + 1)
    names = ["freq", *outputs, *(f"{part}:S({i},{j})" for i in ports for j in ports for part in "RI")]
    for index, measurement in enumerate(plan.measurements):
        currents = [np.full(len(frequency), plan.values[name][index]) for name in outputs]
        variables = [("ICCAP_VAR", name, values[index]) for name, values in inputs.items()]
        lines += _table(variables, names, np.column_stack([frequency, *currents, to_pairs(measurement.s)]))
    return [_VERSION, *lines]


def _sweeps(plan: Plan, inputs: Mapping[str, Sequence[float]]) -> dict[str, str]:
    """Nested lists for a grid. Otherwise one list of all the points, which the other inputs follow."""
    varying = [name for name in inputs if not plan.is_constant(name)]
    sweeps = {name: f"CON {spell(values[0])}" for name, values in inputs.items()}
    if plan.is_grid and len(varying) == len(plan.sweeps):
        return sweeps | {name: _list(order, plan.axis(name)) for order, name in enumerate(plan.sweeps[::-1], 2)}
    for name in varying:
        follower = f"LSYNC {varying[0]} {' '.join(map(spell, inputs[name]))}"
        sweeps[name] = _list(2, inputs[name]) if name == varying[0] else follower
    return sweeps


def _wiring(name: str, instrument: str) -> str:
    """The mode and nodes of an input or output, as far as its name tells."""
    if pair := voltage_terminals(name):
        return f"V {' '.join('GROUND' if node == GROUND else node.upper() for node in pair)} {instrument}"
    if is_current(name):
        return f"I {'D' if is_drain_current(name) else name[1:].strip('_').upper()} GROUND {instrument}"
    return f"P {name} DEFAULT"
