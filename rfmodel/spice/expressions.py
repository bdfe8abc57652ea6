"""The expressions of ``.param`` and ``{...}``.

Where ngspice departs from arithmetic, a formula means different things to different simulators, and is refused.
To ngspice, ``2*-a**2`` with a = 2 is 0.5, ``2*-3**2`` is 18, ``2**3**2`` is 64, ``(-2)**3`` is 8 and ``1mil`` is 0.001.
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NoReturn

from rfmodel.messages import InputError
from rfmodel.spice.numbers import NUMBER, number

Functions = Mapping[str, Callable[..., float]]

FUNCTIONS: Functions = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log10", "floor", "ceil", "pow")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(math, name) for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    "arctan": math.atan,
    "ln": lambda x: math.log(x),
    "log": lambda x: math.log(x),
    "abs": math.fabs,
    "sqr": lambda x: x * x,
    "sgn": lambda x: (x > 0) - (x < 0),
    "int": math.trunc,
    "nint": lambda x: round(x),
    "pwr": lambda x, y: math.pow(abs(x), y),
    "min": lambda x, y: min(x, y),
    "max": lambda x, y: max(x, y),
    "ternary_fcn": lambda condition, x, y: x if condition else y,
}
"""ngspice's, less the random ones."""

NAME = r"[A-Za-z_][A-Za-z0-9_]*"
"""The pattern of a parameter's name."""

_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|<>|&&|\|\||\S")
_CLOSING = {"(": ")", "{": "}"}
_DEEPEST = 60


def _power(base: float, exponent: float) -> float:
    if base < 0 and exponent % 2:
        raise InputError("ngspice drops the sign of a negative base; write pow(x, y)")
    return math.pow(base, exponent)


_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne, "<>": operator.ne}
_LEVELS: tuple[Functions, ...] = (
    {"||": lambda x, y: bool(x or y)},
    {"&&": lambda x, y: bool(x and y)},
    _COMPARISONS,
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv, "%": lambda x, y: x - y * math.trunc(x / y)},
    {"**": _power, "^": _power},
)
"""The binary operators, from the loosest to the tightest."""
_COMPARISON, _SUM, _POWER = 2, 3, 5

_Term = Callable[[Mapping[str, float], Functions], float]


@dataclass(frozen=True)
class Expression:
    """A formula that has been read."""

    text: str
    names: frozenset[str]
    """The parameters that it refers to."""
    calls: frozenset[str]
    """The functions that it calls."""
    _term: _Term

    def value(self, names: Mapping[str, float], functions: Functions = FUNCTIONS) -> float:
        """A finite number, or `InputError`."""
        for name in sorted(self.names):
            if name not in names:
                raise InputError(f"{name[:60]!r} is not defined")
        if unknown := sorted(self.calls - functions.keys()):
            raise InputError(f"the function {unknown[0][:40]!r} is not known")
        try:
            return self._term(names, functions)
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            raise InputError(f"{self.text[:60]!r} has no finite value") from None
        except TypeError:
            raise InputError(f"{self.text[:60]!r} gives a function the wrong number of arguments") from None


def evaluate(
    text: str, names: Mapping[str, float] | None = None, functions: Functions = FUNCTIONS, keep_case: bool = False
) -> float:
    """The value of a formula, with or without its braces or quotes.

    The keys of ``names`` and ``functions`` are in lower case, unless ``keep_case`` is set.
    """
    return parse(text, keep_case).value({} if names is None else names, functions)


@lru_cache(maxsize=4096)
def parse(text: str, keep_case: bool = False) -> Expression:
    """Raises `InputError` for what is no formula, or is one that simulators read differently."""
    bare = text.strip()
    if len(bare) > 1 and bare[0] == bare[-1] and bare[0] in "'\"":
        bare = bare[1:-1]
    parser = _Parser(text, _TOKEN.findall(bare if keep_case else bare.lower()))
    term = parser.conditional()
    parser.expect("")
    return Expression(text, frozenset(parser.names), frozenset(parser.calls), term)


def _finite(value: float) -> float:
    if not math.isfinite(value):
        raise OverflowError
    return float(value)


class _Parser:
    """By recursive descent. Each method gives a function of the names and the functions."""

    def __init__(self, text: str, tokens: list[str]) -> None:
        self.text, self.tokens, self.place, self.depth = text, tokens, 0, 0
        self.names: set[str] = set()
        self.calls: set[str] = set()

    def peek(self, ahead: int = 0) -> str:
        place = self.place + ahead
        return self.tokens[place] if 0 <= place < len(self.tokens) else ""

    def take(self) -> str:
        self.place += 1
        return self.peek(-1)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.text[:60]!r} cannot be read: {cause}")

    def expect(self, token: str) -> None:
        if (met := self.take()) != token:
            self.refuse(f"{met[:40]!r} is out of place" if met else f"{token!r} is missing")

    def conditional(self) -> _Term:
        self.depth += 1
        if self.depth > _DEEPEST:
            self.refuse("it is nested too deeply")
        term = self.binary(0)
        if self.peek() == "?":
            term = self.choice(term)
        self.depth -= 1
        return term

    def choice(self, condition: _Term) -> _Term:
        self.expect("?")
        if_true = self.binary(0)
        if self.peek() == "?":
            self.refuse("ngspice misreads a choice between ? and :, unless it stands in brackets")
        self.expect(":")
        if_false = self.conditional()
        return lambda *scope: if_true(*scope) if condition(*scope) else if_false(*scope)

    def binary(self, level: int) -> _Term:
        if level == len(_LEVELS):
            return self.operand()
        opens_with_sign = level == _SUM and self.peek() in ("+", "-") and self.peek(-1) in ("", "(", "{", ",")
        first: _Term = (lambda *_: 0.0) if opens_with_sign else self.binary(level + 1)
        steps = []
        while self.peek() in _LEVELS[level]:
            steps.append((_LEVELS[level][self.take()], self.binary(level + 1)))
        if not steps:
            return first
        if len(steps) > 1 and level in (_COMPARISON, _POWER):
            self.refuse("a chain of powers or comparisons needs brackets")

        def from_the_left(names: Mapping[str, float], functions: Functions) -> float:
            value = first(names, functions)
            for operation, term in steps:
                value = _finite(operation(value, term(names, functions)))
            return value

        return from_the_left

    def operand(self) -> _Term:
        token = self.take()
        if token in _CLOSING:
            term = self.conditional()
            self.expect(_CLOSING[token])
            return term
        if token == "!":
            return self.negation()
        if token == "-":
            if not re.fullmatch(NUMBER, self.peek()) or self.peek(1) in _LEVELS[_POWER]:
                self.refuse("ngspice misreads a minus sign after an operator; write a*(-b)")
            return self.literal(f"-{self.take()}")
        if re.fullmatch(NUMBER, token):
            return self.literal(token)
        if not re.fullmatch(NAME, token):
            self.refuse(f"{token[:40]!r} is out of place" if token else "it ends too soon")
        if self.peek() == "(":
            return self.call(token)
        self.names.add(token)
        return lambda names, _: _finite(names[token])

    def negation(self) -> _Term:
        if self.peek(-2) not in ("", "(", "{", ",", "&&", "||"):
            self.refuse("a negation after an operator needs brackets")
        term = self.operand()
        if self.peek() not in ("", ")", "}", ",", "&&", "||", "?"):
            self.refuse("a negation before an operator needs brackets")
        return lambda *scope: float(not term(*scope))

    def literal(self, word: str) -> _Term:
        if re.search(r"(?i)[\d.]mil", word):
            self.refuse("in a formula ngspice takes mil for milli; write *25.4u")
        value = number(word)
        return lambda *_: value

    def call(self, name: str) -> _Term:
        self.calls.add(name)
        self.expect("(")
        arguments = [] if self.peek() == ")" else [self.conditional()]
        while self.peek() == ",":
            self.take()
            arguments.append(self.conditional())
        self.expect(")")
        return lambda names, functions: _finite(functions[name](*(term(names, functions) for term in arguments)))
