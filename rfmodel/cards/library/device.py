"""What a card does as one device of a library. `kinds.library_device` makes one."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.library.randomness import CURRENT_DRAW, VTH_DRAW, Mismatch
from rfmodel.cards.library.sections import Section
from rfmodel.cards.library.targets import Target, TargetResult
from rfmodel.cards.verification import Check
from rfmodel.messages import Notice
from rfmodel.plots import Gallery
from rfmodel.printing.dialects import Dialect
from rfmodel.scoring.verdict import Verdict, verdict_of
from rfmodel.simulators.ngspice import Library

PROCESS_DRAWS = {1: "_process_n_draw", -1: "_process_p_draw"}
KNOWN_DRAWS = {VTH_DRAW: 1.5, CURRENT_DRAW: -2.0, PROCESS_DRAWS[1]: 2.25, PROCESS_DRAWS[-1]: -1.5}
"""The values with which a random section is compared with the engine."""


@dataclass(frozen=True)
class DeviceRequest:
    """What the user asks of one card."""

    library: str
    """The library's name."""
    scale: float = 1.0
    """The unit of an instance's sizes, in metres."""
    targets: Sequence[Target] = ()
    mismatch: Mismatch = field(default_factory=Mismatch)
    parameters: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For a model of the user's own, the parameters that set its ``vth`` and its ``current``."""
    sections: Mapping[str, str] = field(default_factory=dict)
    """The kit's section for each corner."""
    kit: Sequence[Path] = ()
    """The kit's files, where the card does not know them."""


class LibraryDevice(ABC):
    """A card in every corner. Making one fits or loads the corners."""

    card: ModelCard
    request: DeviceRequest
    polarity: int
    formats: Sequence[str]
    """The dialects in which it prints."""
    notices: list[Notice]
    reservations: list[Verdict]
    """What keeps its corners from being good, beside missed targets and the card's own scores."""
    kit_scale: float | None = None
    """The ``.option scale`` that it needs, if it cannot follow the library's."""
    inputs: Sequence[Path] = ()
    """The further files that it read."""

    @abstractmethod
    def description(self) -> list[str]:
        """Paragraphs on where it holds and how its corners were made."""

    @abstractmethod
    def subcircuit(self, section: Section, dialect: Dialect) -> str:
        """Under the card's name, with the pins d g s b."""

    @abstractmethod
    def usual_instance(self) -> dict[str, float]:
        """The sizes that an instance may set, with the card's default ones, in the library's unit."""

    @abstractmethod
    def compiled_models(self) -> tuple[bytes, ...]:
        """What ngspice has to load for it."""

    @abstractmethod
    def check(self, section: Section, library: Library, file: str) -> list[Check]:
        """The section against the engine. A random one is run with known draws."""

    @abstractmethod
    def review(self, library: Library | None) -> list[Gallery]:
        """Its plots; what they show is added to its notices. ``library`` is the printed one, if ngspice can run it."""

    @property
    def card_verdict(self) -> Verdict:
        """On the fitted card against its measurements."""
        return verdict_of(self.card.graded())

    def instance_text(self) -> dict[str, str]:
        """`usual_instance` as a designer would type it."""
        return {
            key: f"{1e6 * value:.6g}u" if key != "nf" and self.request.scale == 1 else f"{value:.6g}"
            for key, value in self.usual_instance().items()
        }

    def results(self, library: Library | None) -> list[TargetResult]:
        """Each target: as ngspice gives it from the ``library``, or without one as the engine does."""
        return []

    def has_process_variation(self) -> bool:
        """Whether ``mc`` moves it between its corners."""
        return False

    def loading_line(self, dialect: Dialect) -> str:
        """The statement that loads its model, once in a section."""
        return ""

    def sources(self) -> dict[str, str]:
        """The Verilog-A that goes beside the library, by file name."""
        return {}
