"""A library's statements, rewritten so that its transistor behaves in any deck as its maker meant."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from rfmodel.spice.library import family_of, name_of
from rfmodel.spice.models import type_of
from rfmodel.spice.statements import Statement

BY_FINGER = ".option wnflag=1"
"""Without it ngspice picks a bin by the total width. Foundries mean one finger's."""
_RANDOM = re.compile(r"(?i)(?<![\w.])(a?gauss|a?unif|limit)\s*\(")
_MULTIPLIER = re.compile(r"(?i)\sm\s*=\s*(\{[^}]*\}|'[^']*'|\S+)")
_BIN_LIMIT = re.compile(r"(?i)[\s(,]([lw]min|[lw]max|level|version)\b\s*=?\s*(\{[^}]*\}|'[^']*'|[^\s,()]+)")
_FIRST_ASSIGNMENT = re.compile(r"(?i)\s(params:|\w+\s*=)|$")
_CARRY_CURRENT = "cdgijlmnqrz"
"""The elements that take ``m=``. Voltage sources need none, nor do sources that follow a current."""


def _edited(statement: Statement, text: str) -> Statement:
    return Statement(statement.line, tuple(text.split("\n")))


def _lines(statement: Statement) -> str:
    return "\n".join(statement.pieces)


def nominal(statement: Statement) -> Statement:
    """With each random function, such as agauss(mean, spread, sigmas), replaced by its mean."""
    text = _lines(statement)
    for match in reversed(list(_RANDOM.finditer(text))):
        depth, commas = 1, []
        for end in range(match.end(), len(text)):
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            if depth == 1 and text[end] == ",":
                commas.append(end)
            if not depth:
                break
        is_clamp = match[1].lower() == "limit" and len(commas) != 1
        if commas and not depth and not is_clamp:
            text = f"{text[: match.start()]}({text[match.end() : commas[0]]}){text[end + 1 :]}"
    return _edited(statement, text)


def _called(statement: Statement) -> str:
    """The subcircuit of an instance: the last word before its parameters."""
    return _FIRST_ASSIGNMENT.split(statement.text, maxsplit=1)[0].split()[-1].lower()


def bin_name(statement: Statement) -> str:
    """The whole name of a model that is one bin of several, such as nch.3; else nothing."""
    is_bin = statement.keyword == ".model" and name_of(statement) != family_of(statement)
    return name_of(statement) if is_bin and type_of(statement) in ("nmos", "pmos") else ""


def bin_outline(statement: Statement) -> Statement:
    """A bin with only what ngspice chooses it by. Other statements are unchanged."""
    if not bin_name(statement):
        return statement
    limits = " ".join(f"{name}={value}" for name, value in _BIN_LIMIT.findall(statement.text))
    return Statement(statement.line, (f".model {bin_name(statement)} {type_of(statement)} {limits}",))


def with_bins(library: Sequence[Statement], used: Collection[str]) -> list[Statement]:
    """Without the other bins. One that is left alone takes its model's name, so no simulator has a choice to make."""
    kept = [s for s in library if bin_name(s) in ("", *used)]
    counts = Counter(family_of(s) for s in kept if bin_name(s))
    if any(count > 1 for count in counts.values()):
        kept.insert(0, Statement(0, (BY_FINGER,)))
    return [
        _edited(s, re.sub(r"\.\d+(?=[\s(]|$)", "", _lines(s), count=1))
        if bin_name(s) and counts[family_of(s)] == 1
        else s
        for s in kept
    ]


def with_prefixed_names(library: Sequence[Statement], prefix: str) -> list[Statement]:
    """ngspice confuses a nested subcircuit with any other of its name, such as the kit's own in the same deck."""
    subcircuits = {family_of(s) for s in library if s.keyword == ".subckt"}

    def renamed(statement: Statement) -> Statement:
        text = _lines(statement)
        if statement.keyword in (".subckt", ".ends") and family_of(statement) in subcircuits:
            return _edited(statement, re.sub(r"^(\S+\s+)", rf"\g<1>{prefix}_", text))
        if statement.keyword[0] == "x" and _called(statement) in subcircuits:
            head = _FIRST_ASSIGNMENT.split(text, maxsplit=1)[0].rstrip()
            start = len(head) - len(_called(statement))
            return _edited(statement, f"{text[:start]}{prefix}_{text[start:]}")
        return statement

    return [renamed(statement) for statement in library]


def multiplied(library: Sequence[Statement]) -> Iterator[Statement]:
    """With every element ``copies`` times in parallel, a parameter that each subcircuit takes and hands down.

    ngspice 39 hands its own ``m`` down or not by the order of the deck, and not to a subcircuit that declares one.
    """
    applies_m = subcircuits_that_apply_m(library)
    for statement in library:
        letter, text = statement.keyword[0], _lines(statement)
        stated = _MULTIPLIER.search(text)
        count = f"copies*({stated[1].strip(chr(39) + '{}')})" if stated else "copies"
        if statement.keyword == ".subckt":
            yield _edited(statement, f"{text} copies=1")
        elif letter == "x" and _called(statement) in applies_m:
            yield _edited(statement, f"{text} copies={{copies}}")
        elif letter == "x":
            yield _edited(statement, f"{_MULTIPLIER.sub('', text)} copies={{{count}}}")
        elif letter in _CARRY_CURRENT or (letter == "b" and re.search(r"(?i)\si\s*=(?!.*\bi\s*\()", statement.text)):
            yield _edited(statement, f"{_MULTIPLIER.sub('', text)} m={{{count}}}")
        else:
            yield statement


def subcircuits_that_apply_m(library: Sequence[Statement]) -> Collection[str]:
    """Those that use their parameter m in a formula."""
    applying, inside = set(), []
    for statement in library:
        if statement.keyword == ".subckt":
            inside.append(family_of(statement))
        elif statement.keyword == ".ends":
            inside = inside[:-1]
        elif statement.keyword[0] != "." and re.search(r"(?i)[={'].*?(?<![\w.])m\b(?!\s*=)", statement.text):
            applying.update(inside[-1:])
    return applying
