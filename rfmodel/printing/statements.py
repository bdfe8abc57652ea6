"""SPICE text as statements."""

import re
from dataclasses import dataclass

_TRAILING_COMMENT = re.compile(r"(;|(?:^|\s)\$|(?:^|\s)//).*")


@dataclass(frozen=True)
class Statement:
    line: int
    pieces: tuple[str, ...]
    """Its first line and its continuations, without their comments and plus signs."""

    @property
    def text(self) -> str:
        return " ".join(self.pieces)

    @property
    def keyword(self) -> str:
        return self.pieces[0].split()[0].split("(")[0].lower()

    @property
    def folded(self) -> str:
        return "\n+ ".join(self.pieces)


def statements(text: str) -> list[Statement]:
    found: list[tuple[int, list[str]]] = []
    joined = False
    for number, raw in enumerate(text.splitlines(), 1):
        line = "" if raw.lstrip().startswith("*") else _TRAILING_COMMENT.sub("", raw).strip()
        piece = line.removeprefix("+").rstrip("\\").strip()
        if piece and found and (joined or line.startswith("+")):
            found[-1][1].append(piece)
        elif piece:
            found.append((number, [piece]))
        joined = line.endswith("\\")
    return [Statement(number, tuple(pieces)) for number, pieces in found]


def opening_comment(text: str) -> list[str]:
    """The lines of comment that a file begins with, which is where its licence stands."""
    lines = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if not line.startswith("*"):
            break
        lines.append(line.lstrip("* \t"))
    return list(filter(None, lines))
