"""A SPICE model library, read with its includes and cut down to what one device needs."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rfmodel.cards.macro.core import GLOBAL_KEYWORDS
from rfmodel.formats.text import read_lenient_text
from rfmodel.messages import InputError, suggest
from rfmodel.printing.statements import Statement, opening_comment, statements

_MOST_BYTES = 200_000_000
_MOST_INCLUDES = 20_000
_DEEPEST = 50
_ARGUMENT = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_ENCLOSED = re.compile(r"'[^']*'|\{[^}]*\}")
_ASSIGNMENT = re.compile(r"\b([A-Za-z_]\w*)\s*(?:\([^()=]*\)\s*)?=(?!=)")
_CLOSING = {".subckt": ".ends", ".if": ".endif"}

Located = tuple[Path, Statement]


@dataclass(frozen=True)
class Definition:
    """A model, parameter, function or setting, or a whole subcircuit or conditional block."""

    names: frozenset[str]
    """What it defines, in lower case. A bin also goes by its model's name."""
    body: tuple[Located, ...]

    @property
    def first(self) -> Statement:
        return self.body[0][1]


@dataclass
class Reader:
    """Follows ``.include`` and ``.lib``, and remembers the files."""

    texts: dict[Path, str] = field(default_factory=dict)
    _sections: dict[Path, dict[str, list[Statement]]] = field(default_factory=dict)
    _includes: int = 0

    def sections(self, path: Path, asked_by: str = "") -> dict[str, list[Statement]]:
        """By name; what stands outside any section is under ``""``."""
        if path not in self._sections:
            self.texts[path] = self._text(path, asked_by)
            found: dict[str, list[Statement]] = {"": []}
            current = found[""]
            for statement in statements(self.texts[path]):
                arguments = _arguments(statement) if statement.keyword == ".lib" else []
                if len(arguments) == 1:
                    current = found.setdefault(arguments[0].lower(), [])
                elif statement.keyword == ".endl":
                    current = found[""]
                else:
                    current.append(statement)
            self._sections[path] = found
        return self._sections[path]

    def expand(self, path: Path, section: str, asked_by: str = "", depth: int = 0) -> Iterator[Located]:
        self._includes += 1
        if depth > _DEEPEST or self._includes > _MOST_INCLUDES:
            raise InputError(f"{asked_by}{path}: includes itself, or far too many files")
        sections = self.sections(path, asked_by)
        if section.lower() not in sections:
            advice = suggest(section, filter(None, sections)) if len(sections) > 1 else "it has none"
            raise InputError(f"{asked_by}{path}: has no section {section!r}: {advice}")
        for statement in sections[section.lower()]:
            place = f"{path}, line {statement.line}: "
            if statement.keyword.startswith(".control"):
                raise InputError(f"{place}a .control block is not allowed in a model library")
            if statement.keyword.startswith(".inc") or statement.keyword == ".lib":
                file, inner, *_ = *_arguments(statement), "", ""
                target = Path(os.path.realpath(path.parent / os.path.expanduser(os.path.expandvars(file))))
                yield from self.expand(target, inner if statement.keyword == ".lib" else "", place, depth + 1)
            else:
                yield path, statement

    def _text(self, path: Path, asked_by: str) -> str:
        try:
            text = read_lenient_text(path)
        except InputError as error:
            raise InputError(f"{asked_by}{error}") from None
        if len(text) + sum(map(len, self.texts.values())) > _MOST_BYTES:
            raise InputError(f"{asked_by}{path}: the library is larger than {_MOST_BYTES // 10**6} MB")
        return text


def definitions(located: Iterable[Located]) -> list[Definition]:
    """Elements and analyses that stand outside any subcircuit belong to a deck, and are left out."""
    found: list[Definition] = []
    block: list[Located] = []
    awaited: list[str] = []
    for path, statement in located:
        keyword = statement.keyword
        if keyword in _CLOSING:
            awaited.append(_CLOSING[keyword])
        if awaited:
            block.append((path, statement))
            if keyword == awaited[-1]:
                awaited.pop()
            if not awaited:
                named = block[:1] if block[0][1].keyword == ".subckt" else block
                found.append(Definition(frozenset().union(*(_defined(s) for _, s in named)), tuple(block)))
                block = []
        elif keyword in (".param", ".model", ".func", *GLOBAL_KEYWORDS):
            singles = _assignments(statement) if keyword == ".param" else [statement]
            found += [Definition(_defined(single), ((path, single),)) for single in singles]
    if awaited:
        raise InputError(f"{block[0][0]}, line {block[0][1].line}: {block[0][1].keyword} has no {awaited[0]}")
    return found


def needed(everything: Sequence[Definition], wanted: str) -> list[Definition]:
    """The settings, and all that the text ``wanted`` refers to, directly or not, in the library's order."""
    by_name: dict[str, list[int]] = {}
    for index, definition in enumerate(everything):
        for name in definition.names:
            others = by_name.get(name, [])
            if definition.first.keyword == ".param":  # the last value of a parameter holds
                others = [other for other in others if everything[other].first.keyword != ".param"]
            by_name[name] = [*others, index]
    kept = {index for index, definition in enumerate(everything) if definition.first.keyword in GLOBAL_KEYWORDS}
    pending = [wanted, *(everything[index].first.text for index in kept)]
    while pending:
        for index in {index for word in _words(pending.pop()) for index in by_name.get(word, [])} - kept:
            kept.add(index)
            pending += [statement.text for _, statement in everything[index].body]
    return [everything[index] for index in sorted(kept)]


def credits(reader: Reader, kept: Iterable[Definition]) -> list[str]:
    """The opening comments of the files that something was taken from, each once."""
    paths = dict.fromkeys(path for definition in kept for path, _ in definition.body)
    comments = dict.fromkeys(tuple(opening_comment(reader.texts[path])) for path in paths)
    return [line for comment in comments for line in comment]


def _arguments(statement: Statement) -> list[str]:
    return ["".join(groups) for groups in _ARGUMENT.findall(statement.text)[1:]]


def _defined(statement: Statement) -> frozenset[str]:
    if statement.keyword == ".param":
        return frozenset(match[1].lower() for match in _assigned(statement.text))
    if statement.keyword not in (".model", ".subckt", ".func"):
        return frozenset()
    names = re.split(r"[\s(]+", statement.text.lower())[1:2]
    return frozenset(names + [re.sub(r"\.\d+$", "", name) for name in names])


def _assigned(text: str) -> list[re.Match[str]]:
    return list(_ASSIGNMENT.finditer(_ENCLOSED.sub(lambda match: "#" * len(match[0]), text)))


def _assignments(statement: Statement) -> list[Statement]:
    text = statement.text
    starts = [match.start() for match in _assigned(text)]
    return [
        Statement(statement.line, (f".param {text[start:end].rstrip(', ')}",))
        for start, end in zip(starts, [*starts[1:], len(text)], strict=False)
    ]


def _words(text: str) -> set[str]:
    """Whatever could be a name. Too many does no harm."""
    return {*re.findall(r"\w+", text.lower()), *text.lower().split()}
