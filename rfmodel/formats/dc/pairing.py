"""Which columns of a table make up one curve, where several have the same role."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.formats.common.bias import SAME_VOLTAGE
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sheets import Sheet
from rfmodel.formats.dc.cells import column_values
from rfmodel.formats.dc.headings import (
    Column,
    is_condition,
    is_result,
    terminals_of,
)
from rfmodel.messages import InputError, listing


def belongs_with(role: str, result: str) -> bool:
    """Whether a column of this role is part of that result's curves."""
    if terminals_of(role) or is_condition(role):
        return True
    return role in {"id": ("ig", "ib"), "sid": ("f",)}.get(result, ())


def result_columns(reading: Reading, sheet: Sheet, columns: Sequence[Column]) -> Iterator[Column]:
    """Several columns of one quantity are several curves, if a number, a condition or their own voltages part them."""
    roles = [column.role for column in columns if is_result(column.role)] or ["ib"]
    voltages = [column for column in columns if terminals_of(column.role)]
    has_groups = len({column.role for column in voltages}) < len(voltages)
    for role in dict.fromkeys(roles):
        rivals = [column for column in columns if column.role == role]
        unexplained = [
            column
            for column in rivals
            if column.remark == column.bare_remark
            and not re.search(r"\d", column.tag)
            and not (has_groups and any(voltage.tag == column.tag for voltage in voltages))
        ]
        plain = [column for column in unexplained if not column.tag] or unexplained
        if len(plain) > 1:
            raise _ambiguity(reading, sheet, plain)
        yield from (column for column in rivals if column in plain or column not in unexplained)


def partner_of(
    reading: Reading, sheet: Sheet, result: Column, rivals: Sequence[Column], candidates: Sequence[Column]
) -> Column:
    """Which of the columns of one role goes with this result: by its tag, or by its place among repeated groups."""
    alike = [column for column in candidates if column.tag == result.tag]
    alike = alike or [column for column in candidates if not column.tag] or list(candidates)
    if len(alike) == 1:
        return alike[0]
    peers = [column for column in rivals if column.tag == result.tag and alike[0].tag == result.tag] or rivals
    if len(peers) % len(alike) == 0 and len({re.sub(r"\d", "", column.tag) for column in alike}) == 1:
        return alike[peers.index(result) * len(alike) // len(peers)]
    if terminals_of(alike[0].role):  # a setting, and the same voltage read back
        volts = np.array([column_values(reading, sheet, column, sheet.rows)[0] for column in alike])
        if np.ptp(volts, axis=0).max() < SAME_VOLTAGE:
            return alike[0]
    raise _ambiguity(reading, sheet, alike)


def _ambiguity(reading: Reading, sheet: Sheet, columns: Sequence[Column]) -> InputError:
    role = re.sub("^(v.)0$", r"\1s", columns[0].role)
    role = {"kelvin": "temperature", "width": "w", "length": "l", "fingers": "nf", "copies": "m"}.get(role, role)
    headings = listing([quoted(column.heading) for column in columns], most=6)
    return reading.error(sheet.line, f'{headings} could each be {role}; choose one by names = {{ {role} = "..." }}')
