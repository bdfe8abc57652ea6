"""Like transistors at one bias: the unit of every statistic, map and corner."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from rfmodel.arrays import Real
from rfmodel.extraction.results import Estimate
from rfmodel.lot.dies import Die
from rfmodel.lot.record import Bias, Kind, Transistor
from rfmodel.lot.statistics import Spread, deviations, outlier_limit, spread_of

FT, FIT_ERROR = "ft", "fit_error"
_SAME_BIAS = 2e-3
"""In volts: what a source-measure unit reads back differs a little from die to die."""


@dataclass
class Column:
    """One quantity over a group's members, as bare numbers. An undetermined value is NaN."""

    unit: str
    values: "array[float]" = field(default_factory=lambda: array("d"))
    errors: "array[float]" = field(default_factory=lambda: array("d"))


@dataclass(frozen=True)
class Outlier:
    member: int
    name: str
    value: float
    deviation: float


@dataclass(eq=False)
class Group:
    name: str
    kind: Kind
    bias: Bias
    dies: list[Die] = field(default_factory=list)
    members: list[str] = field(default_factory=list)
    """As the tables name them."""
    columns: dict[str, Column] = field(default_factory=dict)
    gives_cards: bool = False
    """A family's cards are chosen by its default size alone."""

    def add(self, die: Die, member: str, estimates: Mapping[str, Estimate]) -> None:
        for name, estimate in estimates.items():
            if name not in self.columns:
                absent = [np.nan] * len(self.dies)
                self.columns[name] = Column(estimate.unit, array("d", absent), array("d", absent))
        for name, column in self.columns.items():
            own = estimates.get(name)
            column.values.append(float(own.value) if own and own.determined else np.nan)
            column.errors.append(float(own.sigma) if own else np.nan)
        self.dies.append(die)
        self.members.append(member)

    def values(self, name: str) -> Real:
        return np.array(self.columns[name].values)

    def spread(self, name: str) -> Spread:
        return spread_of(self.values(name))

    def deviations(self, name: str) -> Real:
        return deviations(self.values(name), np.array(self.columns[name].errors), self.spread(name))

    def outliers(self) -> Iterator[Outlier]:
        for name in self.columns:
            values, spread, away = self.values(name), self.spread(name), self.deviations(name)
            limit = outlier_limit(spread.count)
            outlying = np.abs(away) > limit
            if name == FIT_ERROR:  # it is skewed, and only a worse fit matters
                outlying &= values > 2 * spread.median
            if name == FT and np.isfinite(limit + spread.median):  # a dead transistor has none
                outlying |= np.isnan(values)
            for member in np.flatnonzero(outlying).tolist():
                yield Outlier(member, name, float(values[member]), float(away[member]))


class Grouping:
    """Puts each transistor at the most common default bias, among its kind, at which it was measured."""

    def __init__(self, transistors: Iterable[Transistor]) -> None:
        votes: dict[Kind, Counter[Bias]] = defaultdict(Counter)
        for transistor in transistors:
            vgs, vds = (volts and round(volts, 3) for volts in transistor.default_bias)
            votes[transistor.kind][vgs, vds] += 1
        self._biases = {kind: [bias for bias, _ in counts.most_common()] for kind, counts in votes.items()}
        self._stems: Counter[str] = Counter()
        self.groups: dict[tuple[Kind, Bias], Group] = {}

    def place(self, transistor: Transistor) -> tuple[Group, int]:
        """Its group, and which of its own biases is the group's."""
        kind, own = transistor.kind, _volts(transistor.biases)
        for bias in self._biases[kind]:
            distance = np.abs(own - _volts([bias])).max(axis=1)
            if distance.min() <= _SAME_BIAS:
                break
        if (kind, bias) not in self.groups:
            self.groups[kind, bias] = Group(self._new_name(kind), kind, bias)
        return self.groups[kind, bias], int(distance.argmin())

    def _new_name(self, kind: Kind) -> str:
        size = kind.size
        stem = kind.model
        if size.fingers and size.finger_width:
            stem += f"_{size.fingers}x{1e6 * size.finger_width:g}um"
        self._stems[stem] += 1
        return stem if self._stems[stem] == 1 else f"{stem}_{self._stems[stem]}"


def _volts(biases: Iterable[Bias]) -> Real:
    """An unstated bias is far from every real one."""
    return np.nan_to_num(np.array(list(biases), float), nan=1e9)


def bias_text(bias: Bias) -> str:
    stated = [f"{name} = {volts:g} V" for name, volts in zip(("vgs", "vds"), bias, strict=True) if volts is not None]
    return f" at {', '.join(stated)}" if stated else ""
