"""SPICE text as statements, and a statement as words."""

import re
from dataclasses import dataclass

from rfmodel.messages import InputError

_TRAILING_COMMENT = re.compile(r"(;|(?:^|\s)\$|(?:^|\s)//).*")
_PIECE = re.compile(r"""'[^']*'|"[^"]*"|[<>=!]=|[\s,]+|[^\s,'"(){}<>=!]+|.""")


@dataclass(frozen=True)
class Statement:
    """An element or a dot command."""

    line: int
    pieces: tuple[str, ...]
    """Its first line and its continuations, without their comments and plus signs."""

    @property
    def text(self) -> str:
        """On one line."""
        return " ".join(self.pieces)

    @property
    def keyword(self) -> str:
        """Its first word, in lower case."""
        return self.pieces[0].split(maxsplit=1)[0].partition("(")[0].lower() or "("

    @property
    def folded(self) -> str:
        """On its own lines."""
        return "\n+ ".join(self.pieces)


def statements(text: str) -> list[Statement]:
    """Without comments. A line continues after a plus sign on the next, or a backslash at its own end."""
    started: list[tuple[int, list[str]]] = []
    joined = False
    for number, raw in enumerate(text.splitlines(), 1):
        line = "" if raw.lstrip().startswith("*") else _TRAILING_COMMENT.sub("", raw).strip()
        piece = line.removeprefix("+").rstrip("\\").strip()
        if piece and started and (joined or line.startswith("+")):
            started[-1][1].append(piece)
        elif piece:
            started.append((number, [piece]))
        joined = line.endswith("\\")
    return [Statement(number, tuple(pieces)) for number, pieces in started]


def opening_comment(text: str) -> list[str]:
    """The lines of comment that a file begins with, which is where its licence stands."""
    lines = []
    for line in filter(None, map(str.strip, text.splitlines())):
        if not line.startswith("*"):
            break
        lines.append(line.strip("* \t"))
    return list(filter(None, lines))


def words(text: str) -> list[str]:
    """Split at spaces and commas, with each ``=`` as a word. What stands in brackets or quotes stays together."""
    complete: list[str] = []
    pieces: list[str] = []
    depth = 0
    for piece in _PIECE.findall(text):
        if piece in ("'", '"'):
            raise InputError("a quote is not closed")
        depth += (piece in ("(", "{")) - (piece in (")", "}"))
        if depth < 0:
            raise InputError(f"{piece!r} closes no bracket")
        if depth == 0 and piece == "=":
            complete += ["".join(pieces), "="]
            pieces = []
        elif depth == 0 and (piece[0].isspace() or piece[0] == ","):
            complete.append("".join(pieces))
            pieces = []
        else:
            pieces.append(piece)
    if depth:
        raise InputError("a bracket is not closed")
    return list(filter(None, [*complete, "".join(pieces)]))


def arguments(text: str) -> tuple[list[str], list[tuple[str, str]]]:
    """The words before the first ``name=value``, and those pairs. A value runs on to the next name."""
    parts = [word for word in words(text) if word.lower() != "params:"]
    signs = [place for place, word in enumerate(parts) if word == "="]
    if not signs:
        return parts, []
    pairs = []
    for sign, end in zip(signs, [*(place - 1 for place in signs[1:]), len(parts)], strict=True):
        if sign == 0 or end <= sign + 1:
            raise InputError("'=' needs a name before it and a value after it")
        pairs.append((parts[sign - 1], " ".join(parts[sign + 1 : end])))
    return parts[: signs[0] - 1], pairs
