"""DC currents: the sweeps of a transistor, and the curves of a junction diode."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.formats.common.limits import FAILED_READING
from rfmodel.formats.common.reading import Reading
from rfmodel.formats.dc.readings import Curve, Readings, against_source, groups, settings

_REPEATABLE = 0.05
"""The share of the largest current by which two readings at one bias may differ."""
_NOISE = 1e-4  # of the table's largest current, which two readings may differ by besides
_FEWEST_RETURNING = 3  # points after the turn that make a sweep a dual one


@dataclass(frozen=True, eq=False)
class Sweep(Curve):
    """A transistor's currents, in rising vgs or vds. A voltage that the file does not give is absent."""

    swept: str
    voltages: Mapping[str, Real]
    """Under ``vgs``, ``vds`` and ``vbs``."""
    currents: Mapping[str, Real]
    """Under ``id``, and ``ig`` and ``ib`` if they were measured, with NaN for a missing reading of those."""
    compliance: Mapping[str, float] = field(default_factory=dict)

    def at(self, rows: Index | Mask) -> Self:
        """Only these points."""
        voltages = {name: volts[rows] for name, volts in self.voltages.items()}
        return replace(self, voltages=voltages, currents={name: amps[rows] for name, amps in self.currents.items()})


@dataclass(frozen=True, eq=False)
class DiodeCurve(Curve):
    junction: str
    """``d`` or ``s``."""
    voltage: Real
    """Of that terminal against the body."""
    current: Real
    """Into that terminal."""


def current_curves(reading: Reading, readings: Readings) -> Iterator[Sweep | DiodeCurve]:
    """Nothing if the table holds no currents."""
    if not readings.values.keys() & {"id", "ib", "is"}:
        return
    potentials = readings.potentials(reading)
    if diode := _diode(reading, readings, potentials):
        yield diode
    elif "id" in readings.values:
        yield from _sweeps(reading, readings, potentials)


def _diode(reading: Reading, readings: Readings, potentials: Mapping[str, Real]) -> DiodeCurve | None:
    """A junction is swept against the body, with no gate bias.

    Where a drain current is read, the file must name no gate, or state the area of only one junction.
    """
    zero = np.zeros(len(readings.lines))
    across = {pin: potentials[pin] - potentials.get("b", zero) for pin in "ds" if pin in potentials}
    if not across and "b" in potentials:
        across = {"d": -potentials["b"]}
    junction = max(across, key=lambda pin: np.ptp(across[pin]), default="")
    has_gate = "g" in potentials and potentials["g"].any()
    is_alone = "g" not in potentials and any(set(pair) in ({"d", "b"}, {"s", "b"}) for pair in readings.voltages)
    areas = readings.conditions.drain_area, readings.conditions.source_area
    is_diode = "id" not in readings.values or (is_alone and len(across) == 1) or (0 in areas and any(areas))
    if not junction or has_gate or not is_diode:
        return None
    role = next(role for role in ("ib", f"i{junction}", "id", "is") if role in readings.values)
    voltage, current = across[junction], readings.valid(reading, role, "the diode's current")
    sign = -1 if current @ voltage < 0 else 1  # benches differ in which way they count it
    per = readings.per.get(role, "")
    return DiodeCurve(junction, voltage, sign * current, conditions=readings.conditions, label=readings.label, per=per)


def _sweeps(reading: Reading, readings: Readings, potentials: Mapping[str, Real]) -> Iterator[Sweep]:
    logged = {f"v{pin}s": volts for pin in "gdb" if (volts := against_source(potentials, pin)) is not None}
    if not logged.keys() & {"vgs", "vds"}:
        raise reading.error(readings.lines[0], "there is no gate voltage (vg or vgs); `names` can say which it is")
    per = readings.per.get("id", "")
    currents = {"id": readings.valid(reading, "id", "the drain current")}
    for role in ("ig", "ib"):
        if role in readings.values and readings.per.get(role, "") != per:
            reading.warn(None, f"{role} is not per the same size as id, and is ignored")
        elif role in readings.values:
            currents[role] = np.where(np.abs(readings.values[role]) < FAILED_READING, readings.values[role], np.nan)
    held = {name: settings(volts) for name, volts in logged.items()}
    for swept, rows in sweep_rows(held):
        rows = _forward(reading, swept, rows, held[swept], currents["id"], readings.lines)
        volts, merged = _averaged(reading, swept, logged[swept][rows], currents, rows, readings.lines)
        voltages = {name: np.full(len(volts), others[rows[0]]) for name, others in held.items()} | {swept: volts}
        yield Sweep(
            swept, voltages, merged, readings.compliance, conditions=readings.conditions, label=readings.label, per=per
        )


def sweep_rows(voltages: Mapping[str, Real]) -> Iterator[tuple[str, Index]]:
    """Each point joins the longer of the transfer curve and the output curve that pass through it."""
    count = len(next(iter(voltages.values())))
    lines: dict[str, Sequence[Index]] = {}
    lengths = {"vgs": np.zeros(count), "vds": np.zeros(count)}
    for swept in lengths.keys() & voltages.keys():
        lines[swept] = groups([volts for name, volts in voltages.items() if name != swept], count)
        for rows in lines[swept]:
            lengths[swept][rows] = len(set(voltages[swept][rows].tolist()))
    is_transfer = lengths["vgs"] >= lengths["vds"]
    for swept, belongs in (("vgs", is_transfer), ("vds", ~is_transfer)):
        yield from ((swept, rows[belongs[rows]]) for rows in lines.get(swept, ()) if belongs[rows].any())


def _forward(reading: Reading, swept: str, rows: Index, volts: Real, current: Real, lines: Index) -> Index:
    """Of a sweep up and down again, the first half: charge that was trapped on the way shifts the second."""
    steps = np.sign(np.diff(volts[rows]))
    moving = np.flatnonzero(steps)
    turns = np.flatnonzero(np.diff(steps[moving]))
    if len(turns) != 1 or min(turns[0] + 1, len(moving) - turns[0] - 1) < _FEWEST_RETURNING:
        return rows
    forward, back = np.split(rows, [moving[turns[0]] + 2])
    if np.ptp(volts[forward]) < np.ptp(volts[back]):  # it went to one end first, as from zero
        return rows
    rising = forward[np.argsort(volts[forward])]
    difference = np.abs(current[back] - np.interp(volts[back], volts[rising], current[rising])).max()
    share = difference / (np.abs(current[rows]).max() or 1)
    tell = reading.warn if share > 2 * _REPEATABLE else reading.note
    hysteresis = f"a hysteresis of {100 * share:.0f} % of the largest current"
    tell(lines[back[0]], f"{swept.capitalize()} is swept up and down, with {hysteresis}; the forward sweep is used")
    return forward


def _averaged(
    reading: Reading, swept: str, volts: Real, currents: Mapping[str, Real], rows: Index, lines: Index
) -> tuple[Real, dict[str, Real]]:
    """In rising voltage, with repeats averaged. Several curves that nothing tells apart are refused."""
    levels, first, index, count = np.unique(volts, return_index=True, return_inverse=True, return_counts=True)
    drain = currents["id"][rows]
    difference = np.abs(drain - drain[first][index])
    worst = difference.argmax()
    if difference[worst] > _REPEATABLE * np.abs(drain).max() + _NOISE * np.abs(currents["id"]).max():
        raise reading.error(
            lines[rows[worst]],
            f"repeats {swept.capitalize()} = {volts[worst]:g} V of line {lines[rows[first[index[worst]]]]} with "
            "another current; add the column (Vds, Vbs, temperature or die) that tells the curves apart",
        )
    if difference.any():
        reading.note(lines[rows[worst]], "readings at the same bias are averaged")
    return levels, {role: np.bincount(index, amps[rows]) / count for role, amps in currents.items()}
