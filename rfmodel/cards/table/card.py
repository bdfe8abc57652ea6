"""The table card, which users know as the large-signal card."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from rfmodel.arrays import Complex, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.interface import Card, NoCard
from rfmodel.cards.table import storage
from rfmodel.cards.table.checking import on_bench
from rfmodel.cards.table.fitting import large_signal_of
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.plots import gallery
from rfmodel.cards.table.printing import printed
from rfmodel.cards.verification import Check
from rfmodel.extraction.results import Comparison
from rfmodel.plots import Gallery


@dataclass(frozen=True, eq=False)
class TableCard(Card):
    linear: FittedCard
    """The card that it was fitted to, whose network it keeps."""
    model: LargeSignal

    NETLISTS: ClassVar[Mapping[str, str]] = {"large_signal.lib": "ngspice", "large_signal.va": "veriloga"}

    @classmethod
    def make(cls, linear: FittedCard, measured: Sequence[Comparison] = ()) -> "TableCard":
        try:
            return cls(linear, large_signal_of(linear, measured))
        except NoCard as reason:
            raise type(reason)(f"there is no large-signal card: {reason}") from None

    @classmethod
    def in_folder(cls, linear: FittedCard, folder: Path) -> "TableCard":
        """Without its saved tables, it is fitted again."""
        path = folder / storage.FILE
        return cls(linear, storage.load_large_signal(linear, path)) if path.exists() else cls.make(linear)

    def saved(self) -> dict[str, str]:
        return {storage.FILE: storage.large_signal_json(self.model)}

    def s_parameters(self, frequency: Real, vgs: Real, vds: Real) -> Complex:
        return self.model.s_parameters(vgs, vds, frequency)

    def netlist(self, format: str = "ngspice") -> str:
        return printed(self.linear, self.model, format)

    def galleries(self) -> list[Gallery]:
        return [gallery(self.linear, self.model)]

    def check(self, file: str, text: str) -> list[Check]:
        return on_bench(self.linear, self.model, self.NETLISTS[file], file, text)
