"""Capacitance against voltage, as a meter reads it between two groups of terminals."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import GROUND, SAME_VOLTAGE, terminal
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.dc.readings import Curve, Readings, Wiring, groups, settings

_NAME = re.compile(r"c([gdsbj])([gdsbc]{1,3})")
_MOST_FARADS = 1e-6  # a greater value has lost its prefix


@dataclass(frozen=True, eq=False)
class CapacitanceCurve(Curve):
    potentials: Mapping[str, Real]
    """Of the terminals that the file gives a voltage."""
    capacitance: Real
    wiring: Wiring
    junction: str = ""
    """``d`` or ``s``, where the meter lies across that junction and no gate is biased."""


def wiring_by_comment(text: str) -> Wiring | None:
    """As in "G-High, S/D+B-Low"."""
    high, low = (re.search(rf"(?i)([\w/+]+) ?[-=:] ?{side}\b", text) for side in ("hi(?:gh)?", "low?"))
    if not high or not low:
        return None
    first, second = ("".join(dict.fromkeys(terminal(w) or "" for w in re.split("[/+]", m[1]))) for m in (high, low))
    return Wiring(first, second, is_tied=True)


def wiring_by_name(role: str) -> Wiring | None:
    """Cij is -dQi/dVj, so j is driven. Cgg is the gate against the rest, c the channel, and Cjd a junction."""
    if not (match := _NAME.fullmatch(role)):
        return None
    sensed, driven = match[1].replace("j", "b"), match[2].replace("c", "ds")
    return Wiring(driven, "gdsb".replace(driven, "") if sensed == driven else sensed)


def wiring_by_file_name(stem: str) -> Wiring | None:
    """A word such as ``GDS`` or ``GDSB`` is the gate against those terminals."""
    words = re.findall(r"(?<![a-z])c?g_?(dsb|sdb|ds|sd)(?![a-z])", stem.lower())
    return Wiring("g", words[0], is_tied=True) if len(words) == 1 else None


def capacitance_curves(reading: Reading, readings: Readings) -> Iterator[CapacitanceCurve]:
    """One for each capacitance, and for each setting of the voltages that are not swept."""
    for role, wiring in readings.meters.items():
        name = quoted(role.removeprefix("c:"))
        sides = wiring.high + wiring.low if wiring else ""
        if not wiring or not wiring.high or not wiring.low or len(set(sides)) < len(sides) or GROUND in sides:
            raise reading.error(None, f"does not say which terminals {name} lies between; name it like Cgg or Cgd")
        farads, per = readings.valid(reading, role, "the capacitance"), readings.per.get(role, "")
        if not farads.any():
            raise reading.error(None, f"{name} is zero at every bias, so nothing was measured")
        if not readings.voltages:
            raise reading.error(None, f"{name} has no voltage beside it that is named like Vg or Vgs")
        if not per and np.abs(farads).max() > _MOST_FARADS:
            raise reading.error(None, f"{name} is too large to be in farads; give its unit, as in 'Cgg (fF)'")
        if not farads.all():
            reading.warn(readings.lines[farads == 0][0], f"a row in which {name} is zero is left out")
        measured = readings.at(farads != 0)
        farads = measured.values[role] * np.sign(np.median(np.sign(measured.values[role])) or 1)  # Cgd has both signs
        potentials = measured.potentials(reading)
        junction = _junction(role, wiring, measured, potentials)
        if wiring.is_tied:
            potentials = _tied(reading, potentials, wiring)
        counts = {pin: len(np.unique(settings(volts))) for pin, volts in potentials.items()}
        swept = potentials[max(counts, key=counts.__getitem__)]
        held = [settings(volts) for volts in potentials.values() if not _moves_with(volts, swept)]
        for rows in groups(held, len(farads)):
            at_rows = {pin: volts[rows] for pin, volts in potentials.items()}
            yield CapacitanceCurve(
                at_rows, farads[rows], wiring, junction, conditions=readings.conditions, label=readings.label, per=per
            )


def _moves_with(volts: Real, swept: Real) -> bool:
    return bool(np.ptp(volts - swept) < SAME_VOLTAGE)


def _junction(role: str, wiring: Wiring, readings: Readings, potentials: Mapping[str, Real]) -> str:
    sides = sorted([wiring.high, wiring.low], key=lambda side: side != "b")
    if sides[0] != "b" or "g" in sides[1] or ("g" in potentials and np.ptp(potentials["g"]) > SAME_VOLTAGE):
        return ""
    if len(sides[1]) == 1:
        return sides[1]
    # Source and drain are wired together. The name or the swept voltage says whose junction it is.
    named = role[1:] + "".join(map("".join, readings.voltages))
    return "s" if "s" in named and "d" not in named else "d"


def _tied(reading: Reading, potentials: Mapping[str, Real], wiring: Wiring) -> dict[str, Real]:
    """A set-up sweeps one of the terminals that are wired together, and leaves the others' entries at zero."""
    tied = dict(potentials)
    for side in (wiring.high, wiring.low):
        biased = [potentials[pin] for pin in side if pin in potentials and potentials[pin].any()]
        if biased and np.ptp(biased, axis=0).max() > SAME_VOLTAGE:
            raise reading.error(None, f"{' and '.join(side)} are wired together, but are given different voltages")
        if biased:
            tied |= dict.fromkeys(side, biased[0])
    return tied
