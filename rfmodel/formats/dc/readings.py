"""A table of readings under their roles, which is what MDM files and spreadsheets of curves are both read into."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.formats.common.bias import GROUND, SAME_VOLTAGE, Terminals
from rfmodel.formats.common.limits import FAILED_READING, MAX_VOLTAGE
from rfmodel.formats.common.reading import Reading
from rfmodel.formats.conditions import NOTHING_STATED, Conditions

_SAME_TEMPERATURE = 1.0  # kelvin: a chuck's logged temperature wanders


class Wiring(NamedTuple):
    """A capacitance meter drives the ``high`` terminals, and reads the current at the ``low`` ones."""

    high: str
    low: str
    """Letters of g, d, s and b."""
    is_tied: bool = False
    """Whether the terminals of each side are wired together, so that they share their DC voltage too."""


@dataclass(frozen=True, eq=False)
class Curve:
    """What every kind of curve knows besides its points."""

    conditions: Conditions = field(default=NOTHING_STATED, kw_only=True)
    label: str = field(default="", kw_only=True)
    """What else sets it apart within its file, such as a die's number or a column's heading."""
    per: str = field(default="", kw_only=True)
    """``width`` or ``area`` for values per metre or square metre of the gate; ``?`` where the unit is not stated."""


@dataclass(frozen=True, eq=False)
class Readings:
    """Columns in SI, of one device at one temperature."""

    lines: Index
    voltages: Mapping[Terminals, Real]
    values: Mapping[str, Real]
    """Under ``id``, ``ig``, ``ib``, ``is``, ``sid``, ``f``, or a capacitance's name."""
    conditions: Conditions = NOTHING_STATED
    label: str = ""
    per: Mapping[str, str] = field(default_factory=dict)
    """For each value, as in `Curve`."""
    compliance: Mapping[str, float] = field(default_factory=dict)
    """The limit of each current, where the file states it."""
    meters: Mapping[str, Wiring | None] = field(default_factory=dict)
    """For each capacitance; None where the file does not say how it was wired."""
    unclear: Mapping[str, str] = field(default_factory=dict)
    """For each field of `Conditions` that the file states in a way that cannot be read, the message."""

    def at(self, rows: Index | Mask) -> Self:
        voltages = {pair: volts[rows] for pair, volts in self.voltages.items()}
        values = {role: column[rows] for role, column in self.values.items()}
        return replace(self, lines=self.lines[rows], voltages=voltages, values=values)

    def by_device(self, conditions: Mapping[str, Real], labels: Sequence[str] = ()) -> Iterator[Self]:
        """Split by columns of `Conditions`, and by each row's label."""
        if "kelvin" in conditions:
            conditions = {**conditions, "kelvin": settings(conditions["kelvin"], _SAME_TEMPERATURE)}
        numbered = [np.unique(labels, return_inverse=True)[1]] if labels else []
        for rows in groups([*conditions.values(), *numbered], len(self.lines)):
            stated = Conditions(**{name: float(column[rows[0]]) for name, column in conditions.items()})
            label = f"{self.label} {labels[rows[0]]}".strip() if labels else self.label
            yield replace(self.at(rows), conditions=stated.filled_from(self.conditions), label=label)

    def potentials(self, reading: Reading) -> dict[str, Real]:
        """Of the terminals that the voltages reach. Where none is against ground, the source stands for ground."""
        for volts in self.voltages.values():
            if not (is_sane := np.abs(volts) <= MAX_VOLTAGE).all():
                cause = f"a voltage is not within {MAX_VOLTAGE:g} V; check it and its unit"
                raise reading.error(self.lines[is_sane.argmin()], cause)
        zero = np.zeros(len(self.lines))
        known = {GROUND: zero}
        if ("s", GROUND) not in self.voltages and any("s" in pair for pair in self.voltages):
            known["s"] = zero
        # A difference such as Vgs goes before the Vg that it may contradict.
        pending = sorted(self.voltages, key=lambda pair: (pair != ("s", GROUND), GROUND in pair))
        while pending:
            plus, minus = next((pair for pair in pending if known.keys() & pair), pending[0])
            pending.remove((plus, minus))
            if plus in known:
                known.setdefault(minus, known[plus] - self.voltages[plus, minus])
            else:
                known[plus] = known.setdefault(minus, zero) + self.voltages[plus, minus]
        del known[GROUND]
        return known

    def valid(self, reading: Reading, role: str, what: str) -> Real:
        """That column, unless an instrument marked one of its readings as failed."""
        if not (is_valid := np.abs(self.values[role]) < FAILED_READING).all():
            raise reading.error(self.lines[is_valid.argmin()], f"{what} is not a valid reading; mend or remove the row")
        return self.values[role]


def against_source(potentials: Mapping[str, Real], terminal: str) -> Real | None:
    """Rounded, so that 1.2 - 0.4 is the same bias as 0.8."""
    if terminal not in potentials:
        return None
    return np.round(potentials[terminal] - potentials.get("s", 0.0), 12) + 0.0


def settings(logged: Real, scatter: float = SAME_VOLTAGE) -> Real:
    """The setting that each logged value stands for."""
    levels, index = np.unique(logged, return_inverse=True)
    if (np.diff(levels) > scatter).all():
        return logged
    for cluster in np.split(levels, np.flatnonzero(np.diff(levels) > scatter) + 1):
        if np.ptp(cluster) < 5 * scatter:  # a wider one is a fine sweep
            cluster[:] = cluster[len(cluster) // 2]
    return levels[index]


def groups(keys: Sequence[Real | Index], count: int) -> list[Index]:
    """The rows that agree in all keys, in the order in which they first come."""
    if not keys:
        return [np.arange(count)]
    order = np.lexsort(tuple(keys))
    changes = np.diff(np.array(keys)[:, order], axis=1).any(axis=0)
    return sorted(np.split(order, np.flatnonzero(changes) + 1), key=lambda rows: rows[0])
