"""The user's own transistor, taken from its library."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from rfmodel.cards.macro.core import Core, check_statement, checked_device, checked_parameters
from rfmodel.cards.macro.library import Definition, Reader, credits, definitions, needed
from rfmodel.circuit import PINS
from rfmodel.messages import InputError, suggest


def load_core(library: Path, device: str, parameters: str = "", section: str | None = None) -> tuple[Core, list[Path]]:
    """The device with as much of its library as it needs, and the files that were read.

    ``section`` picks a corner of a ``.lib`` file. A file with one section and nothing else needs none.
    """
    device, parameters = checked_device(device), checked_parameters(parameters)
    reader, path = Reader(), Path(os.path.realpath(library))
    sections = [name for name in reader.sections(path) if name]
    everything = definitions(reader.expand(path, section or ""))
    if not section and sections and device.lower() not in _devices(everything):
        if len(sections) > 1:
            raise InputError(f"{library}: holds several corners, so core.section must name one: {', '.join(sections)}")
        everything += definitions(reader.expand(path, sections[0]))
    is_subcircuit = _is_subcircuit(library, device, _devices(everything))
    kept = needed(everything, f"{device} {parameters}")
    lines = [f"* {line}" for line in credits(reader, kept)]
    for source, statement in (located for definition in kept for located in definition.body):
        check_statement(statement, str(source))
        lines.append(statement.folded)
    return Core("\n".join(lines) + "\n", device, parameters, is_subcircuit), list(reader.texts)


def _devices(everything: Sequence[Definition]) -> dict[str, list[str]]:
    """The words that define each model and subcircuit. A subcircuit hides a model of the same name."""
    found: dict[str, list[str]] = {}
    for definition in everything:
        for _, statement in definition.body[:1] if definition.first.keyword == ".subckt" else definition.body:
            words = re.split(r"[\s(),]+", re.sub(r"(params:|\w+\s*=).*", "", statement.text.lower()).strip("() "))
            if statement.keyword == ".subckt" and len(words) > 1:
                found[words[1]] = words
            elif statement.keyword == ".model" and len(words) > 2:
                found.setdefault(re.sub(r"\.\d+$", "", words[1]), words)
                found.setdefault(words[1], words)
    return found


def _is_subcircuit(library: Path, device: str, devices: dict[str, list[str]]) -> bool:
    if device.lower() not in devices:
        choices = [name for name in devices if not re.search(r"\.\d+$", name)]
        advice = suggest(device, choices)[:400] if choices else "it defines none"
        raise InputError(f"{library}: has no model or subcircuit '{device}': {advice}")
    keyword, _, *rest = devices[device.lower()]
    if keyword == ".subckt" and len(rest) != len(PINS):
        raise InputError(f"{library}: subcircuit '{device}' has {len(rest)} pins, but a core has four: d g s b")
    if keyword == ".model" and rest[0] not in ("nmos", "pmos"):
        raise InputError(f"{library}: model '{device}' is of type {rest[0]!r}, but a core is nmos or pmos")
    return keyword == ".subckt"
