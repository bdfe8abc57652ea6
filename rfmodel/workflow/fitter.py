"""The one step of the path that differs between models."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.extraction.job import Job
from rfmodel.extraction.results import Comparison
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError
from rfmodel.progress import Progress
from rfmodel.screening.sweeps import Screened


@dataclass(frozen=True, eq=False)
class Fit:
    card: ModelCard
    """With its scores, and the notices of its fit."""
    comparisons: tuple[tuple[Comparison, ...], ...]
    """For each of the card's devices, its S-parameters beside the model's."""
    raw: Mapping[Measurement, Measurement]
    """Each compared measurement before de-embedding."""
    inputs: tuple[Path, ...]
    """The files that were read."""


class Fitter(ABC):
    """Made from a recipe's inputs, which it sorts by device."""

    @property
    @abstractmethod
    def sweeps(self) -> Sequence[Job]:
        """The de-embedded S-parameters, as one sweep for each device."""

    @abstractmethod
    def fit(self, name: str, screened: Sequence[Screened], progress: Progress) -> Fit:
        """``screened`` are its `sweeps`, in their order."""


@contextmanager
def explained_by(screened: Sequence[Screened]) -> Iterator[None]:
    """Adds to the error of a fit what the screening found wrong with its data."""
    try:
        yield
    except InputError as error:
        advice = [notice.text for sweep in screened for notice in sweep.advice]
        raise InputError(f"{error} (note that {advice[0]})" if advice else str(error)) from None
