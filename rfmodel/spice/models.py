"""A ``.model``, read as its type and its numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rfmodel.messages import InputError, listing
from rfmodel.spice.expressions import FUNCTIONS, NAME, Functions
from rfmodel.spice.library import needed, read_library
from rfmodel.spice.numbers import is_number
from rfmodel.spice.parameters import Scope, formulas, located
from rfmodel.spice.statements import Statement, words

AT_THE_MEAN: Functions = {
    **FUNCTIONS,
    **dict.fromkeys(("gauss", "agauss"), lambda mean, spread, sigmas: mean),
    **dict.fromkeys(("unif", "aunif", "limit"), lambda mean, spread: mean),
}
"""With ngspice's random functions, each of which gives its mean."""

_MODEL = re.compile(r"\S+\s+([^\s(]+)\s+([^\s(]+)\s*(.*)")


@dataclass(frozen=True)
class ModelStatement:
    """One ``.model``. All text is in lower case."""

    name: str
    type: str
    """``nmos``, ``pmos``, or the name of a Verilog-A module."""
    level: float | None
    version: str
    """As written, such as ``4.8.2``; empty if none is stated."""
    parameters: Mapping[str, float]
    """All that it states, but for the level and the version."""
    place: str
    """Its file and line, for messages."""
    files: tuple[Path, ...]
    """All that were read."""


def read_model(files: Sequence[Path], device: str, section: str | None = None) -> ModelStatement:
    """The model of this name in a library, with its formulas evaluated. A random function takes its mean."""
    library = read_library(files, device, section)
    if library.device(device).keyword == ".subckt":
        raise InputError(
            f"core.device: {device} is a subcircuit; name the .model inside it, set apart with its numbers"
        )
    used = needed(library.definitions, device)
    for definition in used:
        if definition.first.keyword == ".if":
            raise InputError(f"{definition.place}: {device} depends on this .if, which is not followed here")
    models = [d for d in used if d.first.keyword == ".model" and device.lower() in d.names]
    if len(models) > 1:
        names = [model_parts(d.first)[0] for d in models]
        if len(set(names)) == 1:
            raise InputError(f"{models[1].place}: {device} is defined a second time")
        raise InputError(f"core.device: {device} has {len(models)} bins; name one of them: {listing(names, 4)}")
    defining = [d.body[0] for d in used if d.first.keyword in (".param", ".func")]
    scope = Scope([f for path, statement in defining for f in formulas(statement, str(path))], AT_THE_MEAN)
    place = models[0].place
    with located(place):
        name, kind, stated = model_parts(models[0].first)
    version = stated.pop("version", "").strip("{}'\"")
    numbers = {}
    for key, word in stated.items():
        with located(f"{place}: {key[:40]}"):
            numbers[key] = scope.value(word)
    return ModelStatement(name, kind, numbers.pop("level", None), version, numbers, place, library.files)


def type_of(statement: Statement) -> str:
    """A model's type in lower case, or nothing. It is quick, because it leaves the parameters unread."""
    parts = _MODEL.fullmatch(" ".join(statement.pieces[:3]).lower())
    return parts[2] if parts else ""


def model_parts(statement: Statement) -> tuple[str, str, dict[str, str]]:
    """The name, the type and each parameter's text, in lower case. The brackets and the equals signs are optional."""
    parts = _MODEL.fullmatch(statement.text.lower())
    if parts is None:
        raise InputError("a model is written as '.model name type parameter=value ...'")
    name, kind, rest = parts.groups()
    if rest.startswith("("):
        rest = rest[1:].removesuffix(")") if rest.count("(") == rest.count(")") else rest[1:]
    stated = {}
    remaining = iter(words(rest))
    for key in remaining:
        if not re.fullmatch(NAME, key):
            raise InputError(f"{key[:40]!r} is not the name of a parameter; a formula needs braces around all of it")
        word = next(remaining, "")
        if word == "=":
            word = next(remaining, "")
        elif not is_number(word) and word[:1] not in ("{", "'") and key != "version":
            word = ""
        if word in ("", "="):
            raise InputError(f"{key[:40]} has no value")
        stated[key] = word
    return name, kind, stated
