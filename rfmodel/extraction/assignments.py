"""The pairs ``name=value`` of a SPICE line as numbers, where a value may be arithmetic on earlier parameters."""

import ast
import operator
import re
from collections.abc import Mapping

from rfmodel.extraction.own_circuit import spice_number, split_words
from rfmodel.messages import InputError

_OPERATORS = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv}
_LITERAL = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?[a-z]*")


def assigned_numbers(text: str, source: str, known: Mapping[str, float] | None = None) -> dict[str, float]:
    """Under names in lower case. A version is text, and is left out."""
    found: dict[str, float] = {}
    for name, word in split_words(f"line {text.lower()}")[1].items():
        try:
            if name != "version":
                formula = _LITERAL.sub(lambda match: repr(spice_number(match[0])), word.strip("{}' "))
                found[name] = _value(ast.parse(formula, mode="eval").body, {**(known or {}), **found})
        except (SyntaxError, LookupError, ArithmeticError, ValueError, RecursionError, InputError):
            raise InputError(
                f"{source}: {name[:40]} = {word[:60]} is not a number, nor + - * / on known ones"
            ) from None
    return found


def _value(node: ast.expr, known: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(float(number)):
            return number
        case ast.Name(name):
            return known[name]
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            return _value(operand, known) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp(left, operation, right):
            return float(_OPERATORS[type(operation)](_value(left, known), _value(right, known)))
    raise ValueError
