"""The user's own transistor, taken from its library."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rfmodel.cards.macro import rewriting
from rfmodel.cards.macro.core import Core, check_statement, checked_device, checked_parameters
from rfmodel.cards.macro.library import Definition, Reader, credits, definitions, needed
from rfmodel.cards.macro.simulation import models_in_use
from rfmodel.circuit import PINS
from rfmodel.extraction.assignments import assigned_numbers
from rfmodel.messages import InputError, Notice, listing, note, suggest
from rfmodel.printing.statements import Statement


class Loaded(NamedTuple):
    core: Core
    files: list[Path]
    notices: list[Notice]


def load_core(library: Path | Sequence[Path], device: str, parameters: str = "", section: str | None = None) -> Loaded:
    """The device with as much of its library as it needs. Several files are read one after another.

    ``section`` picks a corner in each file that has corners. A file with one section and nothing else needs none.
    """
    device, parameters = checked_device(device), checked_parameters(parameters)
    named = [library] if isinstance(library, Path) else list(library)
    reader, everything = _read(named, device, section)
    core = Core("", device, parameters, _is_subcircuit(named[-1], device, _devices(everything)))
    kept = needed(everything, f"{device} {parameters}")
    written = []
    for source, statement in (located for definition in kept for located in definition.body):
        check_statement(statement, str(source))
        written.append(statement)
    nominal = list(map(rewriting.nominal, written))
    opening = "".join(f"* {line}\n" for line in credits(reader, kept))

    def with_library(body: Sequence[Statement]) -> Core:
        return replace(core, library=opening + "".join(f"{statement.folded}\n" for statement in body))

    core = with_library(nominal)
    if any(map(rewriting.bin_name, nominal)):
        core = with_library(rewriting.with_bins(nominal, models_in_use(core)))
    random = "the library's mismatch and process variation are switched off: each random function takes its mean"
    return Loaded(core, list(reader.texts), [note(random)] if nominal != written else [])


def _read(named: Sequence[Path], device: str, section: str | None) -> tuple[Reader, list[Definition]]:
    reader, paths = Reader(), [Path(os.path.realpath(path)) for path in named]
    corners = {path: [name for name in reader.sections(path) if name] for path in paths}
    # If no file has the section, the last with any says which it has.
    chosen = [path for path in paths if (section or "").lower() in corners[path]]
    chosen = chosen or [path for path in paths if corners[path]][-1:] or paths[-1:]
    everything = [
        found for path in paths for found in definitions(reader.expand(path, (section or "") if path in chosen else ""))
    ]
    for path in paths if not section and device.lower() not in _devices(everything) else ():
        if len(corners[path]) > 1:
            raise InputError(
                f"{path}: holds several corners, so core.section must name one: {listing(corners[path], 40)}"
            )
        everything += [found for corner in corners[path] for found in definitions(reader.expand(path, corner))]
    return reader, everything


def model_parameters(library: Sequence[Path], device: str, section: str | None) -> tuple[dict[str, float], list[Path]]:
    """The numbers of one plain ``.model``, and the files that were read."""
    reader, everything = _read(library, checked_device(device), section)
    devices = _devices(everything)
    if device.lower() not in devices:
        raise InputError(f"core.device: {library[-1]} has no model {device!r}; {suggest(device, devices)}")
    if devices[device.lower()][0] == ".subckt":
        raise InputError(
            f"core.device: {device} is a subcircuit; name the .model inside it, set apart with its numbers"
        )
    models = [own.body[0] for own in everything if own.first.keyword == ".model" and device.lower() in own.names]
    if len(models) != 1:
        raise InputError(f"core.device: {device} has {len(models)} bins; name one of them")
    known: dict[str, float] = {}
    for own in needed(everything, device):
        if own.first.keyword == ".param":
            known |= assigned_numbers(own.first.text, f"{own.body[0][0]}, line {own.first.line}", known)
    source, statement = models[0]
    return assigned_numbers(statement.text, f"{source}, line {statement.line}", known), list(reader.texts)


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
