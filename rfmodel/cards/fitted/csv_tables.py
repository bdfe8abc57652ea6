"""A card as CSV tables: every fitted value with its standard error, and the figures of merit."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.merit import Merit
from rfmodel.extraction.results import Estimate
from rfmodel.scoring.scores import Score
from rfmodel.scoring.verdict import COLUMNS as SCORE_COLUMNS
from rfmodel.scoring.verdict import score_rows

COLUMNS = ("device", "vgs", "vds", "name", "value", "sigma", "unit", "uncertainty", "limited_by")
MERIT_COLUMNS: tuple[str, ...] = ("device", "vgs", "vds", "ft", "fmax", "max_gain_db", "max_gain_frequency")
MERIT_COLUMNS += ("ft_uncertainty", "fmax_uncertainty", "max_gain_db_uncertainty", "ft_reason", "fmax_reason")


def parameter_rows(card: ModelCard) -> list[tuple[Any, ...]]:
    """`COLUMNS`, then the direct value and whether the data determine the element."""
    rows: list[tuple[Any, ...]] = []
    for device in card.devices:
        cells = {name: _cells(name, estimate) for name, estimate in device.estimates.items()}
        varying = [cells[name] for name, estimate in device.estimates.items() if estimate.varies]
        rows += [(device.label, None, None, *cells[name][0]) for name, e in device.estimates.items() if not e.varies]
        for k, (vgs, vds) in enumerate(zip(device.vgs.tolist(), device.vds.tolist(), strict=True)):
            rows += [(device.label, vgs, vds, *own[k]) for own in varying]
    return rows


def _cells(name: str, e: Estimate) -> list[tuple[Any, ...]]:
    """One row for each bias, or a single one."""
    columns = np.broadcast_arrays(name, e.value, e.sigma, e.unit, e.uncertainty, e.limited_by, e.direct, e.determined)
    return list(zip(*(np.atleast_1d(column).tolist() for column in columns), strict=True))


def parameters_csv(card: ModelCard) -> str:
    """Spelt a column at a time, which is three times as fast as `csv_text`."""
    label, vgs, vds, name, value, sigma, unit, total, cause, *_ = zip(*parameter_rows(card), strict=True)
    cells = {cell: csv_text([cell, ""], [])[:-2] for cell in {*label, *name, *unit, *cause}}
    columns = (map(cells.__getitem__, label), *map(number_cells, (vgs, vds)), map(cells.__getitem__, name))
    last = (map(cells.__getitem__, unit), number_cells(total), map(cells.__getitem__, cause))
    rows = zip(*columns, number_cells(value), number_cells(sigma), *last, strict=True)
    return "\n".join(map(",".join, (COLUMNS, *rows))) + "\n"


def scores_csv(scores: Sequence[Score]) -> str:
    """The text of ``scores.csv``."""
    return csv_text(SCORE_COLUMNS, score_rows(scores))


def number_cells(column: Sequence[float | None]) -> list[str]:
    """As ``parameters.csv`` spells them."""
    texts = msgspec.json.encode(column).decode()[1:-1].split(",")
    return [
        text if text != "null" else "" if x is None or x != x else str(x) for text, x in zip(texts, column, strict=True)
    ]


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Numbers at full precision, NaN as an empty cell, and text that no spreadsheet takes for a formula."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return None if value != value else float(value)
    return _as_text(value) if isinstance(value, str) else value


def _as_text(text: str) -> str:
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def merit_rows(label: str, vgs: Real, vds: Real, merit: Merit) -> list[Sequence[Any]]:
    """Rows for `MERIT_COLUMNS`."""
    figures = (merit.ft, merit.fmax, merit.max_gain_db, np.full(len(vgs), merit.frequency))
    uncertainties = (merit.ft_uncertainty, merit.fmax_uncertainty, merit.max_gain_db_uncertainty)
    return [
        (label, *row)
        for row in zip(vgs, vds, *figures, *uncertainties, merit.ft_reason, merit.fmax_reason, strict=True)
    ]
