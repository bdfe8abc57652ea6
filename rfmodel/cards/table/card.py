"""The table card, which users know as the large-signal card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Self

from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.interface import Card, NoCard
from rfmodel.cards.table import storage
from rfmodel.cards.table.checking import check_netlist
from rfmodel.cards.table.fitting import large_signal_of
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.plots import gallery
from rfmodel.cards.table.printing import large_signal_name, printed
from rfmodel.cards.verification import Check
from rfmodel.extraction.results import Comparison
from rfmodel.plots import Gallery
from rfmodel.printing.names import checked_name
from rfmodel.scoring.scores import Score


@dataclass(frozen=True, eq=False)
class TableCard(Card):
    linear: FittedCard
    """The card that it was fitted to, whose network it keeps."""
    model: LargeSignal
    given_name: str = ""

    NETLISTS: ClassVar[Mapping[str, str]] = {"large_signal.lib": "ngspice", "large_signal.va": "veriloga"}

    @classmethod
    def make(cls, linear: FittedCard, measured: Sequence[Comparison] = ()) -> "TableCard":
        """Fitted to that card and its drain currents, and scored against the ``measured`` S-parameters."""
        try:
            return cls(linear, large_signal_of(linear, measured))
        except NoCard as reason:
            raise type(reason)(f"there is no large-signal card: {reason}") from None

    @classmethod
    def in_folder(cls, linear: FittedCard, folder: Path) -> "TableCard":
        """Without its saved tables, it is fitted again."""
        path = folder / storage.FILE
        return cls(linear, storage.load_large_signal(linear, path)) if path.exists() else cls.make(linear)

    @property
    def name(self) -> str:
        """Of its subcircuit and its module."""
        return self.given_name or large_signal_name(self.linear)

    def named(self, name: str) -> Self:
        name = checked_name(name)
        scores = tuple(replace(score, card=name) for score in self.model.scores)
        return replace(self, given_name=name, model=replace(self.model, scores=scores))

    def drain_current(self, vgs: ArrayLike, vds: ArrayLike) -> Real:
        """At DC, into the drain's pin, with source and body grounded."""
        return self.model.drain_current(vgs, vds)

    def saved(self) -> dict[str, str]:
        return {storage.FILE: storage.large_signal_json(self.model)}

    def s_parameters(self, frequency: Real, vgs: Real, vds: Real) -> Complex:
        return self.model.s_parameters(vgs, vds, frequency)

    def netlist(self, format: str = "ngspice") -> str:
        return printed(self.linear, self.model, format, self.name)

    def graded(self) -> list[Score]:
        return list(self.model.scores)

    def galleries(self) -> list[Gallery]:
        return [gallery(self.linear, self.model)]

    def check(self, file: str, text: str) -> list[Check]:
        return check_netlist(self.linear, self.model, self.name, self.NETLISTS[file], file, text)
