"""The user's own transistor, taken from its library."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from rfmodel.cards.macro import rewriting
from rfmodel.cards.macro.core import Core, check_statement, checked_device, checked_parameters
from rfmodel.cards.macro.simulation import models_in_use
from rfmodel.circuit import PINS
from rfmodel.messages import InputError, Notice, note
from rfmodel.spice.library import ModelLibrary, needed, read_library
from rfmodel.spice.models import model_parts, read_model
from rfmodel.spice.parameters import located
from rfmodel.spice.statements import Statement, arguments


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
    kit = read_library(named, device, section)
    core = Core("", device, parameters, _is_subcircuit(kit, device))
    kept = needed(kit.definitions, f"{device} {parameters}")
    written = []
    for source, statement in (entry for definition in kept for entry in definition.body):
        check_statement(statement, str(source))
        written.append(statement)
    nominal = list(map(rewriting.nominal, written))
    opening = "".join(f"* {line}\n" for line in kit.credits(kept))

    def with_library(body: Sequence[Statement]) -> Core:
        return replace(core, library=opening + "".join(f"{statement.folded}\n" for statement in body))

    core = with_library(nominal)
    if any(map(rewriting.bin_name, nominal)):
        core = with_library(rewriting.with_bins(nominal, models_in_use(core)))
    random = "the library's mismatch and process variation are switched off: each random function takes its mean"
    return Loaded(core, list(kit.files), [note(random)] if nominal != written else [])


def model_parameters(library: Sequence[Path], device: str, section: str | None) -> tuple[dict[str, float], list[Path]]:
    """The numbers of one plain ``.model``, and the files that were read."""
    card = read_model(library, device, section)
    return dict(card.parameters), list(card.files)


def _is_subcircuit(library: ModelLibrary, device: str) -> bool:
    statement = library.device(device)
    with located(f"{library.name}: '{device}'"):
        if statement.keyword == ".subckt":
            pins = arguments(statement.text)[0][2:]
            if len(pins) != len(PINS):
                raise InputError(f"has {len(pins)} pins, but a core has four: d g s b")
        elif (kind := model_parts(statement)[1]) not in ("nmos", "pmos"):
            raise InputError(f"is of type {kind!r}, but a core is nmos or pmos")
    return statement.keyword == ".subckt"
