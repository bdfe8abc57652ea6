"""Parameters and functions, as ``.param`` and ``.func`` define them."""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from rfmodel.messages import InputError
from rfmodel.spice.expressions import FUNCTIONS, NAME, Functions, parse
from rfmodel.spice.numbers import is_number, number
from rfmodel.spice.statements import Statement, arguments, words

_HEAD = re.compile(rf"({NAME})\s*(?:\(([\w\s,]*)\))?")
_FUNCTION = re.compile(r"\S+\s+([^()]*\([^()]*\))\s*=?(.*)")
_DEEPEST = 40
_MOST_CALLS = 100_000


class LocatedError(InputError):
    """Its message already names the file and the line."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts ``place`` before the message of an `InputError` that has none yet."""
    try:
        yield
    except LocatedError:
        raise
    except InputError as error:
        raise LocatedError(f"{place}: {error}") from None
    except RecursionError:
        raise LocatedError(f"{place}: its formulas are nested too deeply") from None


@dataclass(frozen=True)
class Formula:
    """What defines one parameter or function."""

    name: str
    """As it was written."""
    text: str
    place: str
    arguments: tuple[str, ...] | None = None
    """None for a parameter."""
    fault: str = ""
    """Why it cannot be used, which matters only if it is needed."""


def formulas(statement: Statement, source: str) -> list[Formula]:
    """What a ``.param`` or a ``.func`` defines, or the defaults of a ``.subckt``."""
    place = f"{source}, line {statement.line}"
    with located(place):
        if statement.keyword == ".func":
            if not (function := _FUNCTION.fullmatch(statement.text)):
                raise InputError("a function is written as '.func name(x, y) {formula}'")
            pairs = [(function[1], function[2].strip())]
        else:
            plain, pairs = arguments(statement.text)
            if statement.keyword == ".param" and len(plain) > 1:
                raise InputError("a parameter is written as '.param name=value'")
        defined = []
        for head, text in pairs:
            if not (parts := _HEAD.fullmatch(head)):
                raise InputError(f"{head[:40]!r} is not the name of a parameter")
            names = None if parts[2] is None else tuple(parts[2].lower().replace(",", " ").split())
            fault = ""
            if (len(pairs) > 1 or statement.keyword == ".subckt") and len(words(text)) > 1:
                fault = f"{place}: ngspice reads {head} = {text[:60]} only up to its first space; put it in braces"
            defined.append(Formula(parts[1], text, place, names, fault))
        return defined


class Scope(Mapping[str, float]):
    """Parameters by their names in lower case, each evaluated when it is first needed.

    As in ngspice, the order of the definitions is free, and the last one of a name holds everywhere.
    """

    def __init__(self, definitions: list[Formula], functions: Functions = FUNCTIONS) -> None:
        self.definitions = {f.name.lower(): f for f in definitions if f.arguments is None}
        self._defined_functions = {f.name.lower(): f for f in definitions if f.arguments is not None}
        self._functions: Functions = {
            **functions,
            **{name: partial(self._call, f) for name, f in self._defined_functions.items()},
        }
        self._values: dict[str, float] = {}
        self._under_way: list[Formula] = []
        self._calls = 0

    def __getitem__(self, name: str) -> float:
        if name not in self._values:
            self._values[name] = self._evaluate(self.definitions[name], self)
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self.definitions

    def __iter__(self) -> Iterator[str]:
        return iter(self.definitions)

    def __len__(self) -> int:
        return len(self.definitions)

    def value(self, word: str) -> float:
        """Of a value on an element's or a model's line: a number, a name, or a formula."""
        if is_number(word):
            return number(word)
        is_enclosed = word[:1] in ("{", "'")
        if re.match(r"[-+]?[\d.]", word) or len(words(word)) > 1 or (not is_enclosed and "{" in word):
            raise InputError(f"{word[:60]!r} is not a number; a formula needs braces around all of it")
        return parse(word).value(self, self._functions)

    def inputs(self, text: str) -> set[str]:
        """The parameters behind a formula that follow no other parameter."""
        inputs, seen = set(), set[Formula]()
        pending: list[tuple[str, str, tuple[str, ...]]] = [("", text, ())]
        while pending:
            name, text, bound = pending.pop()
            expression = parse(text)
            names = expression.names - set(bound)
            if name and not names:
                inputs.add(name)
            used = [self.definitions[key] for key in names if key in self.definitions]
            used += [self._defined_functions[key] for key in expression.calls if key in self._defined_functions]
            for formula in set(used) - seen:
                seen.add(formula)
                key = formula.name.lower() if formula.arguments is None else ""
                pending.append((key, formula.text, formula.arguments or ()))
        return inputs

    def with_values(self, values: Mapping[str, float]) -> "Scope":
        """With these parameters set, as by an instance."""
        stated = [Formula(name, repr(float(value)), name) for name, value in values.items()]
        return Scope([*self.definitions.values(), *self._defined_functions.values(), *stated], self._functions)

    def _call(self, function: Formula, *values: float) -> float:
        names = function.arguments or ()
        if len(values) != len(names):
            raise InputError(f"{function.name}() takes {len(names)} arguments, not {len(values)}")
        self._calls += 1
        if self._calls > _MOST_CALLS:
            raise InputError("the functions call one another far too often")
        return self._evaluate(function, ChainMap(dict(zip(names, values, strict=True)), self))  # type: ignore[arg-type]

    def _evaluate(self, formula: Formula, names: Mapping[str, float]) -> float:
        if formula.fault:
            raise LocatedError(formula.fault)
        with located(formula.place):
            if formula in self._under_way:
                raise InputError(f"{formula.name} depends on itself")
            if len(self._under_way) > _DEEPEST:
                raise InputError(f"{formula.name} ends too long a chain of parameters")
            self._under_way.append(formula)
            try:
                return parse(formula.text).value(names, self._functions)
            finally:
                self._under_way.pop()


def assigned_numbers(text: str, source: str) -> dict[str, float]:
    """Pairs such as ``w=5u l={2*90n}``, under names in lower case. A version is text, and is left out."""
    with located(source):
        plain, pairs = arguments(text)
        if plain:
            raise InputError(f"{plain[0][:40]!r} is not of the form name=value, such as w=5u")
    numbers: dict[str, float] = {}
    for name, word in pairs:
        if name.lower() != "version":
            with located(f"{source}: {name[:40]}"):
                numbers[name.lower()] = Scope([]).with_values(numbers).value(word)
    return numbers
