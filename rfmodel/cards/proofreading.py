"""A netlist's values against those that its card gives: this sees the values that no simulation can.

The wording is left to the simulators, so that a netlist from any release passes. A statement that is worded as it
would be today must hold the same numbers in the same places. In one that is worded otherwise, the fitted values must
still be the card's. They are known by their many digits, which no constant in a template has.
"""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np

from rfmodel.cards.verification import Check
from rfmodel.spice.numbers import DIGITS

_LIMIT = 1e-12
_FITTED_DIGITS = 9
_TOKEN = re.compile(rf"(?P<number>{DIGITS}(?![\w.]))|\w+|\S", re.ASCII)
_SPICE_COMMENT = re.compile(r"^\s*\*(?!#).*|(?:;|\s\$\s).*")  # ngspice runs a line that begins with *#
_VERILOG_COMMENT = re.compile(r"//.*")


class _Number(NamedTuple):
    value: float
    line: int

    @property
    def is_fitted(self) -> bool:
        return float(f"{self.value:.{_FITTED_DIGITS - 1}g}") != self.value


@dataclass
class _Statement:
    wording: list[str] = field(default_factory=list)
    """Its tokens, with ``#`` for each number and its sign."""
    numbers: list[_Number] = field(default_factory=list)

    def add(self, text: str, line: int) -> None:
        for token in _TOKEN.finditer(text):
            if not token["number"]:
                self.wording.append(token[0])
                continue
            sign = self.wording.pop() if self.wording[-1:] in (["+"], ["-"]) else ""
            self.wording.append("#")
            self.numbers.append(_Number(float(sign + token[0]), line))


def proofread(file: str, written: str, expected: str) -> Check:
    """Comments, spacing and the spelling of numbers are free."""
    worst, where = 0.0, ""
    if written != expected:
        split = _verilog_statements if file.endswith(".va") else _spice_statements
        worst, where = max(_differences(split(written), split(expected)), key=lambda pair: pair[0], default=(0.0, ""))
    return Check.of("rfmodel", file, "every value in the text", worst, _LIMIT, where)


def _differences(written: Sequence[_Statement], expected: Sequence[_Statement]) -> Iterator[tuple[float, str]]:
    """Each relative difference, with its place."""
    unmatched: dict[tuple[str, ...], deque[_Statement]] = defaultdict(deque)
    for statement in expected:
        unmatched[tuple(statement.wording)].append(statement)
    reworded = []
    for statement in written:
        if not (alike := unmatched[tuple(statement.wording)]):
            reworded.append(statement)
            continue
        for ours, theirs in zip(statement.numbers, alike.popleft().numbers, strict=True):
            if ours.value != theirs.value:
                difference = abs(ours.value / theirs.value - 1) if theirs.value else inf
                yield difference, f"line {ours.line} has {ours.value!r} where the card gives {theirs.value!r}"
    for number in _strangers(reworded, expected):
        yield inf, f"line {number.line} has {number.value!r}, which is none of the card's values"
    for number in _strangers([statement for alike in unmatched.values() for statement in alike], written):
        yield inf, f"the card's value {number.value!r}, which belongs near line {number.line}, is missing"


def _strangers(statements: Sequence[_Statement], others: Sequence[_Statement]) -> list[_Number]:
    """The fitted values in these statements that stand nowhere in the others."""
    known = np.array([number.value for statement in others for number in statement.numbers])
    exact = set(known.tolist())
    doubtful = (n for statement in statements for n in statement.numbers if n.is_fitted and n.value not in exact)
    return [number for number in doubtful if not np.isclose(known, number.value, rtol=_LIMIT, atol=0).any()]


def _spice_statements(text: str) -> list[_Statement]:
    statements = [_Statement()]
    for number, raw in enumerate(text.lower().splitlines(), 1):
        line = _SPICE_COMMENT.sub("", raw).strip()
        if line and not line.startswith("+"):
            statements.append(_Statement())
        statements[-1].add(line.removeprefix("+"), number)
    return statements


def _verilog_statements(text: str) -> list[_Statement]:
    statements = [_Statement()]
    for number, raw in enumerate(text.splitlines(), 1):
        first, *others = _VERILOG_COMMENT.sub("", raw).split(";")
        statements[-1].add(first, number)
        for piece in others:
            statements.append(_Statement())
            statements[-1].add(piece, number)
    return statements
