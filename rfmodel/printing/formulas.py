"""Named expressions in the arithmetic that all the dialects share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.printing.dialects import Dialect
from rfmodel.printing.names import Names


@dataclass(frozen=True)
class Formula:
    name: str
    expression: str
    remark: str = ""
    """A comment to stand above it."""


class Formulas:
    """Collects formulas, each after those that it uses."""

    def __init__(self, dialect: Dialect, names: Names) -> None:
        self.dialect, self.names = dialect, names
        self.defined: list[Formula] = []

    def define(self, wish: str, expression: str, remark: str = "") -> str:
        """Adds a formula under the free name nearest to ``wish``, and returns that name."""
        self.defined.append(Formula(self.names.new(wish), expression, remark))
        return self.defined[-1].name

    def total(self, terms: Iterable[str], gap: str = " ") -> str:
        """The sum of terms, which may begin with a minus sign. ``gap`` stands between them."""
        pending, longest = list(terms), self.dialect.longest_sum
        while longest and len(_joined(pending, gap)) > longest:
            pending = [self.define("part", _joined(pack, gap)) for pack in _packs(pending, longest)]
        return _joined(pending, gap)

    def least(self, terms: Sequence[str]) -> str:
        """The least of the terms, by pairs."""
        if len(terms) == 1:
            return terms[0]
        half = len(terms) // 2
        return self.total([f"min({self.least(terms[:half])}, {self.least(terms[half:])})"])


def number(value: float) -> str:
    """Every digit, and never an integer, which some languages would divide as one."""
    return repr(float(value) + 0.0) if abs(value) < 1e6 else np.format_float_scientific(value, trim="0")


def operand(value: float) -> str:
    """A number that may follow an operator."""
    return f"({number(value)})" if value < 0 else number(value)


def clamp(x: str, low: float, high: float) -> str:
    """``x``, held between two numbers."""
    return operand(low) if low == high else f"min(max({x}, {operand(low)}), {operand(high)})"


def choice(condition: str, then: str, otherwise: str = "0.0") -> str:
    """Xyce needs the space before the colon, and VACASK's reader of Spectre the brackets around the condition."""
    return f"(({condition}) ? ({then}) : {otherwise})"


def polynomial(coefficients: Sequence[float], x: str, lean: bool = False) -> str:
    """c0 + x (c1 + x (c2 + ...)), Horner's form.

    A ``lean`` one is evaluated at every time step, so it leaves out its zero terms. It comes as one operand.
    """
    first, *rest = coefficients
    if not lean:
        return f"{number(first)} + {x}*({polynomial(rest, x)})" if rest else number(first)
    if not any(rest):
        return operand(first)
    higher = f"{x}*{polynomial(rest, x, lean)}"
    return f"({number(first)} + {higher})" if first else higher


def product(*factors: str) -> str:
    """Empty factors stand for one."""
    return "*".join(filter(None, factors)) or "1.0"


def _joined(terms: Sequence[str], gap: str) -> str:
    rest = (f"{gap}- {term[1:]}" if term.startswith("-") else f"{gap}+ {term}" for term in terms[1:])
    return terms[0] + "".join(rest) if terms else "0.0"


def _packs(terms: Sequence[str], longest: int) -> list[list[str]]:
    packs: list[list[str]] = [[]]
    for term in terms:
        if packs[-1] and len(_joined([*packs[-1], term], " ")) > longest:
            packs.append([])
        packs[-1].append(term)
    return packs
