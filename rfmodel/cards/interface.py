"""What every kind of card does. `kinds` chooses which to make."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

from rfmodel.arrays import Complex, Real
from rfmodel.cards.verification import Check
from rfmodel.messages import InputError, Notice
from rfmodel.plots import Gallery
from rfmodel.scoring.scores import Score


class NoCard(InputError):
    """A card cannot be made. The message says why."""


class NotApplicable(NoCard):
    """Nobody would expect this card of such data, so only a user who asks for it is told."""


class Card(ABC):
    NETLISTS: ClassVar[Mapping[str, str]]
    """The format of each netlist in a built folder, by its file name."""

    @abstractmethod
    def saved(self) -> dict[str, str]:
        """The text of each file from which it is opened again, by its name."""

    @abstractmethod
    def s_parameters(self, frequency: Real, vgs: Real, vds: Real) -> Complex:
        """``[bias, frequency, 2, 2]`` in common source, from the engine."""

    @abstractmethod
    def netlist(self, format: str = "ngspice") -> str:
        """Its subcircuit or module, with the pins d g s b."""

    @abstractmethod
    def check(self, file: str, text: str) -> list[Check]:
        """Run the text of one of its `NETLISTS` in that format's simulator, and compare with the engine."""

    def drain_current(self, vgs: Real, vds: Real) -> Real:
        """The DC current at each pair of biases."""
        raise InputError("this card has no drain current")

    def named(self, name: str) -> Self:
        """The same card, with this as its subcircuit's name."""
        raise InputError("this card cannot be renamed")

    def netlists(self) -> dict[str, str]:
        return {file: self.netlist(format) for file, format in self.NETLISTS.items()}

    def runs_in_simulator(self, file: str) -> bool:
        """False for a netlist that no simulator here can run, which is then only proofread."""
        return True

    def graded(self) -> list[Score]:
        """Its errors against the measurements, at the fitted points and at those left out."""
        return []

    def galleries(self) -> list[Gallery]:
        """Its own plots for the report."""
        return []

    def netlist_notices(self) -> list[Notice]:
        """Where its netlists are known to fall short of the card."""
        return []
