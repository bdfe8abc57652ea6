"""A SPICE model library, read with its includes and cut down to what one device needs."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rfmodel.formats.text import read_lenient_text
from rfmodel.messages import InputError, listing, suggest
from rfmodel.spice.expressions import evaluate
from rfmodel.spice.parameters import formulas, located
from rfmodel.spice.statements import Statement, opening_comment, statements

GLOBAL_KEYWORDS = (".option", ".options", ".opt", ".global")
"""The statements that act on a whole deck."""
_MOST_BYTES = 200_000_000
_MOST_INCLUDES = 20_000
_DEEPEST = 50
_ARGUMENT = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_BIN = re.compile(r"\.\d+$")
_CLOSING = {".subckt": ".ends", ".if": ".endif"}

Located = tuple[Path, Statement]


@dataclass(frozen=True)
class Definition:
    """A model, parameter, function or setting, or a whole subcircuit or conditional block."""

    names: frozenset[str]
    """What it defines, in lower case. A bin also goes by its model's name."""
    body: tuple[Located, ...]
    fault: str = ""
    """Why it cannot be read. That matters only to a device that needs it."""

    @property
    def first(self) -> Statement:
        """Its opening statement."""
        return self.body[0][1]

    @property
    def place(self) -> str:
        """Its file and line, for messages."""
        return f"{self.body[0][0]}, line {self.first.line}"


@dataclass(frozen=True)
class ModelLibrary:
    """One corner of a library."""

    name: str
    """For messages."""
    definitions: Sequence[Definition]
    texts: Mapping[Path, str]
    """Of every file that was read."""

    @property
    def files(self) -> tuple[Path, ...]:
        """All that were read."""
        return tuple(self.texts)

    def device(self, name: str) -> Statement:
        """The ``.subckt`` or the ``.model`` of this name. A subcircuit hides a model."""
        devices = _devices(self.definitions)
        if name.lower() not in devices:
            choices = [device for device in devices if not _BIN.search(device)]
            advice = suggest(name, choices)[:400] if choices else "it defines none"
            raise InputError(f"{self.name}: has no model or subcircuit '{name}': {advice}")
        return devices[name.lower()]

    def credits(self, kept: Iterable[Definition]) -> list[str]:
        """The opening comments of the files that something was taken from, each once."""
        paths = dict.fromkeys(path for definition in kept for path, _ in definition.body)
        comments = dict.fromkeys(tuple(opening_comment(self.texts[path])) for path in paths)
        return [line for comment in comments for line in comment]


def read_library(files: Sequence[Path], device: str, section: str | None = None) -> ModelLibrary:
    """Several files are read one after another, and ``section`` picks a corner in each that has it.

    Where ``device`` stands in a file's only section, that need not be named.
    """
    reader, paths = _Reader(), [Path(os.path.realpath(path)) for path in files]
    corners = {path: [name for name in reader.sections(path) if name] for path in paths}
    # If no file has the section, the last with any says which it has.
    chosen = [path for path in paths if (section or "").lower() in corners[path]]
    chosen = chosen or [path for path in paths if corners[path]][-1:] or paths[-1:]
    everything = []
    for path in paths:
        everything += definitions(reader.expand(path, section if section and path in chosen else ""))
    if not section and device.lower() not in _devices(everything):
        for path in paths:
            if len(corners[path]) > 1:
                raise InputError(
                    f"{path}: holds several corners, so 'section' must name one: {listing(corners[path], 40)}"
                )
            for corner in corners[path]:
                everything += definitions(reader.expand(path, corner))
    return ModelLibrary(str(files[-1]), everything, reader.texts)


@dataclass
class _Reader:
    """Follows ``.include`` and ``.lib``, and remembers the files."""

    texts: dict[Path, str] = field(default_factory=dict)
    _sections: dict[Path, dict[str, list[Statement]]] = field(default_factory=dict)
    _includes: int = 0

    def sections(self, path: Path, asked_by: str = "") -> dict[str, list[Statement]]:
        """By name; what stands outside any section is under ``""``."""
        if path not in self._sections:
            self.texts[path] = self._text(path, asked_by)
            sections: dict[str, list[Statement]] = {"": []}
            current = sections[""]
            for statement in statements(self.texts[path]):
                arguments = _arguments(statement) if statement.keyword == ".lib" else []
                if len(arguments) == 1:
                    current = sections.setdefault(arguments[0].lower(), [])
                elif statement.keyword == ".endl":
                    current = sections[""]
                else:
                    current.append(statement)
            self._sections[path] = sections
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


def definitions(entries: Iterable[Located]) -> list[Definition]:
    """Elements and analyses that stand outside any subcircuit belong to a deck, and are left out."""
    complete: list[Definition] = []
    block: list[Located] = []
    awaited: list[str] = []
    for path, statement in entries:
        keyword = statement.keyword
        if keyword in _CLOSING:
            awaited.append(_CLOSING[keyword])
        if awaited:
            block.append((path, statement))
            if keyword == awaited[-1]:
                awaited.pop()
            if not awaited:
                named = block[:1] if block[0][1].keyword == ".subckt" else block
                complete.append(
                    Definition(frozenset().union(*(_defined(s) for _, s in named)), _without_idle_models(block))
                )
                block = []
        elif keyword == ".param":
            complete += _parameters(path, statement)
        elif keyword in (".model", ".func", *GLOBAL_KEYWORDS):
            complete.append(Definition(_defined(statement), ((path, statement),)))
    if awaited:
        raise InputError(f"{block[0][0]}, line {block[0][1].line}: {block[0][1].keyword} has no {awaited[0]}")
    return complete


def _without_idle_models(block: Sequence[Located]) -> tuple[Located, ...]:
    """A kit may include all its models in each subcircuit, and ngspice evaluates them for each instance."""
    if block[0][1].keyword != ".subckt":
        return tuple(block)
    used = _words(" ".join(statement.text for _, statement in block if statement.keyword != ".model"))
    return tuple((path, s) for path, s in block if s.keyword != ".model" or _defined(s) & used)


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
    used = [everything[index] for index in sorted(kept)]
    for definition in used:
        if definition.fault:
            raise InputError(definition.fault)
    return used


def name_of(statement: Statement) -> str:
    """Of a model, a subcircuit or a function, in lower case, with the number of a bin."""
    return [*re.split(r"[\s(]+", " ".join(statement.pieces[:2]).lower(), maxsplit=2), ""][1]


def family_of(statement: Statement) -> str:
    """Its name without the number of a bin."""
    return _BIN.sub("", name_of(statement))


def length_scale(library: Iterable[Statement]) -> float:
    """The ``.option scale`` by which ngspice multiplies the sizes of transistors."""
    options = " ".join(statement.text.lower() for statement in library if statement.keyword.startswith(".opt"))
    stated = re.findall(r"\bscale\s*=\s*(\S+)", options)
    with located(".option scale"):
        scale = evaluate(stated[-1]) if stated else 1.0
        if scale <= 0:
            raise InputError("must be above zero")
    return scale


def _devices(everything: Sequence[Definition]) -> dict[str, Statement]:
    devices: dict[str, Statement] = {}
    for definition in everything:
        for _, statement in definition.body[:1] if definition.first.keyword == ".subckt" else definition.body:
            if statement.keyword == ".subckt":
                devices[name_of(statement)] = statement
            elif statement.keyword == ".model":
                devices.setdefault(family_of(statement), statement)
                devices.setdefault(name_of(statement), statement)
    return devices


def _arguments(statement: Statement) -> list[str]:
    return ["".join(groups) for groups in _ARGUMENT.findall(statement.text)[1:]]


def _defined(statement: Statement) -> frozenset[str]:
    if statement.keyword == ".param":
        return frozenset().union(*(definition.names for definition in _parameters(Path(), statement)))
    if statement.keyword in (".model", ".subckt", ".func"):
        return frozenset([name_of(statement), family_of(statement)])
    return frozenset()


def _parameters(path: Path, statement: Statement) -> list[Definition]:
    """A definition for each assignment, since a kit sets thousands on one line."""
    try:
        assigned = formulas(statement, str(path))
    except InputError as error:
        names = re.findall(r"\b(\w+)\s*=", statement.text.lower())
        return [Definition(frozenset(names), ((path, statement),), str(error))]
    singles = []
    for formula in assigned:
        head = formula.name if formula.arguments is None else f"{formula.name}({','.join(formula.arguments)})"
        single = Statement(statement.line, (f".param {head}={formula.text}",))
        singles.append(Definition(frozenset([formula.name.lower()]), ((path, single),), formula.fault))
    return singles


def _words(text: str) -> set[str]:
    """Whatever could be a name. Too many does no harm."""
    return {*re.findall(r"\w+", text.lower()), *text.lower().split()}
