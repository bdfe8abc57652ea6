"""What a build, a comparison and a library give back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfmodel.api.card import Card
from rfmodel.cards.verification import Verification
from rfmodel.messages import Notice
from rfmodel.report.notebook import framed
from rfmodel.scoring.verdict import score_records

if TYPE_CHECKING:
    from rfmodel.workflow.compare.comparison import Compared


@dataclass(frozen=True, eq=False)
class Build:
    """What `build_model` made."""

    card: Card
    verification: Verification
    files: tuple[Path, ...]
    scores: list[dict[str, Any]] = field(default_factory=list)
    """The rows of ``scores.csv``: the card's, and those of the large-signal card if there is one."""
    verdict: str = ""
    """Of all those scores and the simulators' checks, as the command prints it."""

    def _repr_html_(self) -> str:
        return self.card._repr_html_() + self.verification._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. In a notebook it shows as its report, with the curves overlaid."""

    _data: "Compared"

    @property
    def scores(self) -> list[dict[str, Any]]:
        """The rows of ``scores.csv``."""
        return score_records(self._data.scores)

    @property
    def verdict(self) -> str:
        """Of the worst model: ``good``, ``fair`` or ``poor``, then a colon and the reason."""
        return str(self._data.verdict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._data.notices)

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}>"

    def _repr_html_(self) -> str:
        return framed(self._data.page())


@dataclass(frozen=True, eq=False)
class Library:
    """What `build_library` made."""

    targets: list[dict[str, Any]]
    """For each target and corner: ``device``, ``target``, ``corner``, ``limit``, ``value`` and ``met``."""
    verification: Verification
    files: tuple[Path, ...]
    verdict: str
    """Of the checks, the targets and the cards' scores, as the command prints it."""
