"""The sections of a library."""

from typing import NamedTuple

TYPICAL, SLOW, FAST = "typical", "slow", "fast"
SPEEDS = (SLOW, TYPICAL, FAST)
CORNERS = ("tt", "ss", "ff", "sf", "fs")
"""The NMOS's letter comes first."""
_SPEED_OF_LETTER = {"t": TYPICAL, "s": SLOW, "f": FAST}


class Section(NamedTuple):
    """What ``.lib FILE name`` loads."""

    name: str
    corner: str
    has_mismatch: bool = False
    varies_process: bool = False


SECTIONS = (
    *(Section(corner, corner) for corner in CORNERS),
    *(Section(f"{corner}_mm", corner, has_mismatch=True) for corner in CORNERS),
    Section("mc", "tt", has_mismatch=True, varies_process=True),
)


def speed_in(corner: str, polarity: int) -> str:
    """Whether a transistor of this polarity is slow, typical or fast there."""
    return _SPEED_OF_LETTER[corner[0 if polarity > 0 else 1]]
