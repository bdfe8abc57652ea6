"""How long work tells its caller where it is."""

from typing import Protocol


class Progress(Protocol):
    def __call__(self, step: str, share: float | None = None, /) -> None:
        """``step`` is about to be done, or goes on. ``share`` is how much of the whole fit is done, from 0 to 1."""


def silent(step: str, share: float | None = None, /) -> None:
    """For a caller that shows no progress."""
