"""Capacitance against voltage, as a meter reads it between two groups of terminals."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import GROUND, Terminals, terminal, voltage_terminals
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.dc.columns import Columns, mdm_columns, sheet_columns
from rfmodel.formats.mdm.syntax import Mdm

_NAME = re.compile(r"c_?([gdsbj])_?([gdsbc]{1,3})")


@dataclass(frozen=True, eq=False)
class CapacitanceCurve:
    potentials: Mapping[str, Real]
    """Of the terminals that are not at zero."""
    capacitance: Real
    high: str
    low: str
    """Letters of g, d, s and b."""


def capacitance_curves(reading: Reading, mdm: Mdm | None) -> Iterator[CapacitanceCurve]:
    """None if the file holds no capacitance."""
    if mdm is None:
        for columns in sheet_columns(reading, _NAME.fullmatch, _unit_of):
            voltages = {name: pair for name in columns if (pair := voltage_terminals(name))}
            for name in filter(_NAME.fullmatch, columns):
                yield _curve(reading, columns, voltages, name, _by_name(name))
        return
    voltages, outputs = {}, {}
    for name, entry in mdm.declarations.items():
        plus, minus = (terminal(node) for node in (*entry.words[2:4], "", "")[:2])
        if entry.mode == "V" and (pair := (plus, minus) if plus and minus else voltage_terminals(name)):
            voltages[name] = pair
        elif entry.mode == "C" and not entry.is_input:
            outputs[name] = _by_comment(mdm.properties.get("COMMENT", "")) or _by_name(name) or (plus, minus)
    for columns in mdm_columns(reading, mdm) if outputs else ():
        yield from (_curve(reading, columns, voltages, name, outputs[name]) for name in outputs if name in columns)


def _unit_of(name: str) -> str:
    return "F" if _NAME.fullmatch(name) else "V" if voltage_terminals(name) else ""


def _by_comment(text: str) -> tuple[str, str] | None:
    """As in "G-High, S/D+B-Low"."""
    high, low = (re.search(rf"(?i)([\w/+]+) ?[-=:] ?{side}\b", text) for side in ("hi(?:gh)?", "low?"))
    if not high or not low:
        return None
    first, second = ("".join(dict.fromkeys(terminal(w) or "" for w in re.split("[/+]", m[1]))) for m in (high, low))
    return first, second


def _by_name(name: str) -> tuple[str, str] | None:
    """Cgg is the gate against all the rest, Cgc against the channel, and Cjd the drain's junction."""
    if not (match := _NAME.fullmatch(name)):
        return None
    high, low = match[1].replace("j", "b"), match[2].replace("c", "ds")
    return high, "gdsb".replace(high, "") if low == high else low


def _curve(
    reading: Reading,
    columns: Columns,
    voltages: Mapping[str, Terminals],
    name: str,
    wiring: tuple[str | None, str | None] | None,
) -> CapacitanceCurve:
    high, low = (side or "" for side in wiring or ("", ""))
    if not high or not low or set(high) & set(low) or GROUND in high + low:
        raise reading.error(None, f"does not say which terminals {quoted(name)} lies between; name it like Cgg or Cgd")
    potentials: dict[str, Real] = {}
    for key, (plus, minus) in sorted(voltages.items(), key=lambda item: item[1][1] != GROUND):
        if key in columns and plus != GROUND:
            potentials[plus] = columns[key] + potentials.get(minus, 0.0)
    if not potentials or not (np.abs(columns[name]) < 1e-3).all() or not columns[name].all():
        raise reading.error(None, f"{quoted(name)} needs a voltage beside it, and values in farads that are not zero")
    return CapacitanceCurve(potentials, np.abs(columns[name]), high, low)
