"""How many of each measurement's frequencies the page has room for."""

from bisect import bisect_right
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Index
from rfmodel.extraction.results import Comparison
from rfmodel.measurement import Measurement

_MOST_POINTS = 2001  # a plot shows no more
_FEWEST_POINTS = 11
_BYTES_A_NUMBER = 16 / 3


@dataclass(frozen=True)
class Thinning:
    points: Mapping[Comparison, int]
    """The most frequencies to plot of each. One that is absent is not plotted."""
    remark: str
    """What the page says of it, if anything is left out."""


def thinning_for(
    comparisons: Sequence[Comparison], favoured: Sequence[Comparison], with_raw: Container[Measurement], room: int
) -> Thinning:
    """Fewer frequencies first, then fewer measurements, to fit ``room`` bytes. The ``favoured`` are thinned last."""
    others = [c for c in comparisons if c not in favoured]
    room -= _size(_costs(favoured, with_raw), _MOST_POINTS)
    costs = _costs(others, with_raw)
    points = max(bisect_right(range(_MOST_POINTS + 1), room, key=lambda n: _size(costs, n)) - 1, _FEWEST_POINTS)
    fitting = len(others) * max(room, 0) // max(_size(costs, points), 1)
    kept = [others[k] for k in spread(len(others), fitting)]

    remarks = []
    if any(len(c.used) > points for c in kept):
        remarks.append(
            f"the plots show {points} of each measurement's frequencies, glitches first, "
            "except at the default bias and at the worst fit"
        )
    if any(len(c.used) > _MOST_POINTS for c in favoured):
        remarks.append(f"no plot shows more than {_MOST_POINTS} frequencies")
    if len(kept) < len(others):
        remarks.append(f"{len(others) - len(kept)} of the {len(comparisons)} measurements are not plotted")
    remark = f"To keep this file small, {'; '.join(remarks)}. The fit and its error use every point." * bool(remarks)
    return Thinning(dict.fromkeys(kept, points) | dict.fromkeys(favoured, _MOST_POINTS), remark)


def spread(count: int, most: int, first: Index | None = None) -> Index:
    """At most so many of ``range(count)``, evenly spaced. Those in ``first`` may take up half of the places."""
    if count <= most:
        return np.arange(count)
    wanted = np.zeros(0, int) if first is None else first[spread(len(first), most // 2)]
    return np.union1d(wanted, np.linspace(0, count - 1, most - len(wanted)).round().astype(int))


def _costs(comparisons: Sequence[Comparison], with_raw: Container[Measurement]) -> Index:
    """For each: its bytes of JSON, then its frequencies and their numbers each, for S and for noise."""
    rows = []
    for c in comparisons:
        m, copies = c.measurement, 2 + (c.measurement in with_raw)
        noise_rows = 0 if m.noise is None else len(m.noise.frequency)
        described = 260 + len(ascii(m.source)) + 26 * len(c.curves) + 400 * bool(noise_rows)
        rows.append((described, len(c.used), 1 + copies * 2 * m.ports**2 + len(c.curves), noise_rows, 5 * copies))
    return np.array(rows, int).reshape(-1, 5)


def _size(costs: Index, points: int) -> int:
    numbers = (np.minimum(costs[:, 1::2], points) * costs[:, 2::2]).sum()
    return int(costs[:, 0].sum() + _BYTES_A_NUMBER * numbers)
