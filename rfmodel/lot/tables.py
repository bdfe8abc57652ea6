"""The lot's CSV tables. They are read and written one device at a time."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rfmodel.cards.fitted.csv_tables import COLUMNS, csv_text, number_cells
from rfmodel.extraction.results import Estimate
from rfmodel.files import partial_beside
from rfmodel.lot.dies import Die
from rfmodel.lot.groups import FIT_ERROR, FT, Group, Grouping
from rfmodel.lot.positions import Position, position_of
from rfmodel.lot.record import Bias, Record, Transistor, read_record
from rfmodel.messages import InputError

TABLES = ("lot.csv", "devices.csv", "spread.csv", "outliers.csv")
_SPREAD_COLUMNS = ("group", "vgs", "vds", "name", "unit", "count", "median", "sigma", "min", "max")
_OUTLIER_COLUMNS = ("device", "group", "name", "unit", "value", "median", "deviation")
_DEVICE_COLUMNS = (
    *("device", "status", "x", "y", "group", "fit_error", "worst_fit_error", "ft"),
    *("outlier", "cause", "warnings", "source", "verdict", "reason"),
)


@dataclass(frozen=True)
class Lot:
    """After its devices have run."""

    dies: Sequence[Die]
    output: Path
    failures: Mapping[str, str]
    positions: Mapping[str, Position] | None

    def record(self, die: Die) -> Record:
        if record := read_record(die.folder(self.output)):
            return record
        raise InputError(f"{die.folder(self.output)}: its results have gone; is another batch writing here?")

    def finished(self) -> Iterator[tuple[Die, Record]]:
        return ((die, self.record(die)) for die in self.dies if die.name not in self.failures)


def write_tables(lot: Lot) -> list[Group]:
    """All four replace the old ones at the end, so that they describe one run."""
    grouping = Grouping(transistor for _, record in lot.finished() for transistor in record.transistors)
    values, devices, spread, outliers = (lot.output / name for name in TABLES)
    with (
        _streamed(values, COLUMNS) as add_values,
        _streamed(devices, _DEVICE_COLUMNS) as add_devices,
        _streamed(spread, _SPREAD_COLUMNS) as add_spread,
        _streamed(outliers, _OUTLIER_COLUMNS) as add_outliers,
    ):
        for die, record in lot.finished():
            add_values(_gather(die, record, die.folder(lot.output), grouping))
        outlying: dict[str, list[str]] = {}
        for group in grouping.groups.values():
            spreads = {name: group.spread(name) for name in group.columns}
            for name, column in group.columns.items():
                add_spread(_line(group.name, *group.bias, name, column.unit, *astuple(spreads[name])))
            for found in sorted(group.outliers(), key=lambda outlier: outlier.member):
                member, unit, median = (
                    group.members[found.member],
                    group.columns[found.name].unit,
                    spreads[found.name].median,
                )
                add_outliers(_line(member, group.name, found.name, unit, found.value, median, found.deviation))
                outlying.setdefault(member, []).append(found.name)
        for die in lot.dies:
            add_devices("".join(_device_lines(lot, die, grouping, outlying)))
    return list(grouping.groups.values())


def _gather(die: Die, record: Record, folder: Path, grouping: Grouping) -> str:
    """Adds the die's transistors to their groups, and gives its parameters.csv under its name in the lot."""
    rows = [line.split(",", 1) for line in (folder / "parameters.csv").read_text(encoding="utf-8").splitlines()[1:]]
    lines = []
    for transistor in record.transistors:
        member, (group, bias) = _member(die, record, transistor), grouping.place(transistor)
        own = [rest for label, rest in rows if label == transistor.label]
        figures = {
            FT: Estimate(transistor.ft[bias] or np.nan, 0.0, "Hz"),
            FIT_ERROR: Estimate(transistor.fit_error, 0.0, "%"),
        }
        group.add(die, member, figures | _estimates_at(transistor.biases[bias], own))
        group.gives_cards |= transistor.is_default
        cell = _line(member).removesuffix("\n")
        lines += [f"{cell},{rest}\n" for rest in own]
    return "".join(lines)


def _estimates_at(bias: Bias, rows: Sequence[str]) -> dict[str, Estimate]:
    """From rows of parameters.csv without their first cell."""
    wanted = (",,", ",".join([*number_cells(bias), ""]))
    cells = (row.split(",")[2:] for row in rows if row.startswith(wanted))
    # A bench's errors are much the same for every die, so the spread goes by the scatter alone.
    return {
        name: Estimate(float(value or "nan"), float(sigma or "nan"), unit) for name, value, sigma, unit, *_ in cells
    }


def _member(die: Die, record: Record, transistor: Transistor) -> str:
    return f"{die.name}/{transistor.label}" if len(record.transistors) > 1 else die.name


def _device_lines(lot: Lot, die: Die, grouping: Grouping, outlying: Mapping[str, list[str]]) -> Iterator[str]:
    x, y = position_of(die, lot.positions) or (None, None)
    common = {"x": x, "y": y, "source": die.measurements or die.recipe}
    if die.name in lot.failures:
        yield _device_line(device=die.name, status="failed", cause=lot.failures[die.name], **common)
        return
    record = lot.record(die)
    for transistor in record.transistors:
        member, (group, bias) = _member(die, record, transistor), grouping.place(transistor)
        yield _device_line(
            device=member,
            status="ok",
            group=group.name,
            fit_error=transistor.fit_error,
            worst_fit_error=transistor.worst_fit_error,
            ft=transistor.ft[bias],
            outlier=" ".join(outlying.get(member, ())),
            warnings=" | ".join(record.warnings),
            verdict=record.grade,
            reason=record.reason,
            **common,
        )


def _device_line(**cells: Any) -> str:
    return _line(*map(cells.get, _DEVICE_COLUMNS))


def _line(*cells: Any) -> str:
    return csv_text(cells, ())


@contextmanager
def _streamed(path: Path, header: Sequence[str]) -> Iterator[Callable[[str], object]]:
    """As `write_files`, for a table that need not fit in memory."""
    partial = partial_beside(path)
    try:
        with partial.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
            file.write(_line(*header))
            yield file.write
        os.replace(partial, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
