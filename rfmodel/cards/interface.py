"""What every kind of card does. `kinds` chooses which to make."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from rfmodel.arrays import Complex, Real
from rfmodel.cards.verification import Check
from rfmodel.messages import InputError, Notice


class NoCard(InputError):
    """A card cannot be made. The message says why."""


class NotApplicable(NoCard):
    """Nobody would expect this card of such data, so only a user who asks for it is told."""


class Trace(NamedTuple):
    x: Real
    y: Real
    name: str = ""
    is_measured: bool = False


class Panel(NamedTuple):
    """One plot. Traces of one name share a colour."""

    title: str
    unit: str
    x_title: str
    traces: Sequence[Trace]
    logarithmic: str = ""
    """The axes that are: ``x``, ``y`` or ``xy``."""


class Gallery(NamedTuple):
    """A section of the report. The reader picks one of its views."""

    title: str
    lead: str
    views: Mapping[str, Sequence[Panel]]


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

    def netlists(self) -> dict[str, str]:
        return {file: self.netlist(format) for file, format in self.NETLISTS.items()}

    def runs_in_simulator(self, file: str) -> bool:
        """False for a netlist that no simulator here can run, which is then only proofread."""
        return True

    def galleries(self) -> list[Gallery]:
        """Its own plots for the report."""
        return []

    def netlist_notices(self) -> list[Notice]:
        """Where its netlists are known to fall short of the card."""
        return []
