"""The curves in an IC-CAP MDM file, as tables of readings."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from rfmodel.arrays import Index, Real
from rfmodel.formats.common.bias import BIPOLAR, GROUND, is_bipolar, terminal
from rfmodel.formats.common.numerals import to_quantity
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.conditions import condition_value, conditions_in_header, is_kelvin
from rfmodel.formats.dc.capacitance import wiring_by_comment, wiring_by_file_name, wiring_by_name
from rfmodel.formats.dc.headings import is_capacitance, is_condition, role_named, terminals_of
from rfmodel.formats.dc.readings import Readings, Wiring
from rfmodel.formats.mdm.syntax import Declaration, Mdm, bias_aliases, table_values
from rfmodel.messages import InputError, listing, suggest


def mdm_readings(reading: Reading, mdm: Mdm, names: Mapping[str, str]) -> Iterator[Readings]:
    """One for each device and temperature."""
    unclear: dict[str, str] = {}
    try:
        header, remarks = conditions_in_header(mdm.properties, unclear)
    except InputError as error:
        raise reading.error(None, str(error)) from None
    for remark in remarks:
        reading.warn(None, remark)
    for lines, columns in _joined_blocks(reading, mdm):
        roles = _roles(reading, mdm, list(columns), names)
        voltages = {pair: columns[name] for name, role in roles.items() if (pair := terminals_of(role))}
        values = {role: columns[name] for name, role in roles.items() if role[0] in "icsf" and not is_condition(role)}
        conditions = {
            role: _condition(reading, role, columns[name]) for name, role in roles.items() if is_condition(role)
        }
        meters = {role: _wiring(reading, mdm, name, role) for name, role in roles.items() if _is_meter(role)}
        others = [name for name in columns if roles.get(name, "label") == "label"]
        labels = _labels(reading, mdm, {name: columns[name] for name in others})
        readings = Readings(
            lines, voltages, values, header, compliance=_compliance(mdm, roles), meters=meters, unclear=unclear
        )
        yield from readings.by_device(conditions, labels)


def _joined_blocks(reading: Reading, mdm: Mdm) -> Iterator[tuple[Index, dict[str, Real]]]:
    """The lines and the columns of all blocks that have the same variables, with each constant as a column."""
    alike: dict[frozenset[str], list[tuple[Index, dict[str, Real]]]] = {}
    for table in mdm.tables:
        constants, columns = table_values(reading, mdm, table)
        columns = {name: np.full(len(table.rows.lines), value) for name, value in constants.items()} | columns
        alike.setdefault(frozenset(columns), []).append((table.rows.lines, columns))
    for blocks in alike.values():
        joined = {name: np.concatenate([columns[name] for _, columns in blocks]) for name in blocks[0][1]}
        yield np.concatenate([lines for lines, _ in blocks]), joined


def _roles(reading: Reading, mdm: Mdm, variables: list[str], names: Mapping[str, str]) -> dict[str, str]:
    """By `names`, then by the wiring, then by the variable's name. No two variables get one role."""
    spellings = {name.lower(): name for name in variables}
    roles = {}
    for key, name in names.items():
        if name.lower() not in spellings:
            raise reading.error(None, f"names.{key}: there is no variable {quoted(name)}; {suggest(name, variables)}")
        roles[spellings[name.lower()]] = role_named(key) or key
    taken = {role[:2] if terminals_of(role) else role for role in roles.values()}
    has_meter = any(entry.mode == "C" for entry in mdm.declarations.values())
    has_drain = any(role_named(name) == "id" for name in variables)
    # A meter's voltage is between its own leads, whatever it is called.
    aliases = {} if has_meter and not has_drain else bias_aliases(reading, mdm)
    for name in variables:
        role = _role(reading, mdm, name, aliases.get(name), has_meter and not has_drain)
        if name in roles or role is None or (role[:2] if terminals_of(role) else role) in taken:
            continue
        rival = next((other for other in roles if roles[other] == role != "label"), None)
        if rival is None:
            roles[name] = role
        elif role_named(rival) != role and role_named(name) == role:  # the usual name outranks the wiring alone
            roles[name] = roles.pop(rival)
        elif role_named(rival) != role or role_named(name) == role:
            raise reading.error(None, f"{quoted(rival)} and {quoted(name)} could each be {role}; choose one by `names`")
    if not has_meter and is_bipolar(variables) and not names:
        raise reading.error(None, BIPOLAR)
    return roles


def _role(reading: Reading, mdm: Mdm, name: str, alias: str | None, is_meter: bool) -> str | None:
    entry = mdm.declarations.get(name.lower())
    role = role_named(alias or name)
    if mdm.is_frequency(name):
        return "f"
    if entry is None or role_named(name) == "sid":  # noise may be declared as a current
        return role_named(name)
    if entry.mode == "C" and not entry.is_input:
        return role if role and is_capacitance(role) else f"c:{name}"
    if entry.mode == "V" and is_meter:
        plus, minus = _nodes(entry)
        if plus and minus and plus not in (minus, GROUND):
            return f"v{plus}{minus}"
        if role is None and (wiring := wiring_by_file_name(reading.path.stem)):
            return f"v{wiring.high[0]}{wiring.low[0]}"
    return role


def _is_meter(role: str) -> bool:
    return is_capacitance(role) or role.startswith("c:")


def _nodes(entry: Declaration) -> tuple[str | None, str | None]:
    plus, minus = (*entry.words[2:4], "", "")[:2]
    return terminal(plus), terminal(minus)


def _wiring(reading: Reading, mdm: Mdm, name: str, role: str) -> Wiring | None:
    """By the header's COMMENT, the output's name, or its nodes.

    A set-up that was made for a bipolar transistor calls every capacitance ``cbc``. Only the file's name can help then.
    """
    comment = next((text for key, text in mdm.properties.items() if key.upper() == "COMMENT"), "")
    entry = mdm.declarations.get(name.lower())
    if wiring := wiring_by_comment(comment):
        return wiring
    if entry and {"C", "E"} & {node.upper() for node in entry.words[2:4]} and role[1] != "g":
        if wiring := wiring_by_file_name(reading.path.stem):
            reading.note(entry.line, f"by the file's name, this is the gate against {', '.join(wiring.low)}")
        return wiring
    high, low = _nodes(entry) if entry else (None, None)
    return wiring_by_name(role) or (Wiring(high, low) if high and low else None)


def _condition(reading: Reading, role: str, column: Real) -> Real:
    levels, index = np.unique(column, return_inverse=True)
    unit = "K" if role == "kelvin" and is_kelvin(levels.tolist()) else ""
    if unit:
        reading.warn(None, "the swept temperature is taken to be in kelvin")
    try:
        return np.array([condition_value(role, repr(level), unit) for level in levels.tolist()])[index]
    except InputError as error:
        raise reading.error(None, str(error)) from None


def _labels(reading: Reading, mdm: Mdm, others: Mapping[str, Real]) -> list[str]:
    """An unknown input that is stepped parts the curves, as a die's number would. What is not used is reported."""
    outputs = [name for name in others if name in mdm.tables[0].names[1:]]
    inputs = [name for name in others if name not in outputs and others[name].any()]
    if outputs:
        reading.note(mdm.tables[0].heading, f"ignored: {listing(list(map(quoted, outputs)), most=8)}")
    if unknown := [quoted(name) for name in inputs if role_named(name) != "label"]:
        reading.warn(
            None, f"the card does not depend on {listing(unknown, most=8)}; `names` can give an input its role"
        )
    stepped = [name for name in inputs if np.ptp(others[name]) and name != mdm.tables[0].names[0]]
    rows = zip(*(others[name].tolist() for name in stepped), strict=True)
    return [" ".join(f"{name} {value:g}" for name, value in zip(stepped, row, strict=True)) for row in rows]


def _compliance(mdm: Mdm, roles: Mapping[str, str]) -> dict[str, float]:
    """A voltage is declared as ``name V plus minus unit compliance sweep``."""
    limits = {}
    for name, role in roles.items():
        entry = mdm.declarations.get(name.lower())
        if entry and entry.mode == "V" and terminals_of(role) and re.match("(?i)smu", "".join(entry.words[4:5])):
            limits[f"i{role[1]}"] = abs(to_quantity("".join(entry.words[5:6])) or 0)
    return {role: limit for role, limit in limits.items() if limit}
