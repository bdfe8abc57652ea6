"""The recipe's [core], read: which model it is, and what the user's card states of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from rfmodel.compact.cores import CompactModel
from rfmodel.messages import InputError, Notice, listing, warning
from rfmodel.simulators.verilog_a import read_source
from rfmodel.spice.models import ModelStatement, read_model
from rfmodel.spice.parameters import assigned_numbers
from rfmodel.workflow.recipe import CoreTable

_NOT_OF_THE_MODEL = ("w", "l", "nf", "level", "version", "lmin", "lmax", "wmin", "wmax")
_KIND_OF_LEVEL = {14: "bsim4", 54: "bsim4", 69: "psp", 103: "psp", 1030: "psp"}
_BSIM3_LEVELS = (7, 8, 9, 49, 53)
_DISPUTED = {
    "tnoimod": "the channel's thermal noise",
    "trnqsmod": "the non-quasi-static response",
    "acnqsmod": "the non-quasi-static response",
    "mtrlmod": "the gate's capacitances",
    "prt": "the series resistance at other temperatures",
}
"""BSIM4's settings for which, unless they are zero, ngspice and the compiled model give different results."""
_WIDEST_SWING = 0.25  # of T / Tnom - 1, by which prt adds to rdswmin; ngspice clamps a negative sum


@dataclass(frozen=True, eq=False)
class StatedCore:
    model: CompactModel
    preset: str
    """The name of the one that suits it. Empty for a model of which nothing is known."""
    stated: Mapping[str, float]
    """By the card and by core.parameters."""
    files: tuple[Path, ...]
    notices: tuple[Notice, ...]


def read_core(table: CoreTable, folder: Path, polarity: int) -> StatedCore:
    """The model with no settings yet, and what is stated of it."""
    card = read_model([folder / file for file in table.files], table.device, table.section) if table.library else None
    files, notices = list(card.files if card else ()), []
    if table.verilog_a:
        source, included = read_source(folder / table.verilog_a)
        model = CompactModel("own", polarity, verilog_a=source)
        files += included
    elif table.osdi:
        model = CompactModel("own", polarity, osdi=str((folder / table.osdi).resolve()))
        files.append(folder / table.osdi)
    else:
        model = CompactModel(_kind_of(card, table.kind) if card else table.kind or "bsim4", polarity)
    module, stated = model.module, dict(card.parameters if card else {})
    if module.twins:
        raise InputError(
            f"core: {module.name} has the parameters {' and '.join(module.twins[:2])}, which SPICE cannot tell apart; "
            "rename one"
        )
    if module.module_count > 1:
        notices.append(warning(f"core: the file has {module.module_count} modules, and only {module.name} is used"))
    if card:
        _check_polarity(card, polarity)
        if model.kind == "bsim4":
            notices += _remarks_on_bsim4(card)
    stated |= assigned_numbers(table.parameters, "core.parameters")
    if unknown := [name for name in stated if name not in module.numbers and name not in _NOT_OF_THE_MODEL]:
        notices.append(warning(f"core: {module.name} has no parameter {listing(unknown, most=8)}, so that is left out"))
    stated = {
        module.first_names[name]: value
        for name, value in stated.items()
        if name in module.numbers and name not in _NOT_OF_THE_MODEL
    }
    preset = (table.kind or "") if model.kind == "own" else model.kind
    return StatedCore(model, preset, stated, tuple(files), tuple(notices))


def disputed_settings(core: StatedCore, fixed: Mapping[str, float]) -> Iterator[tuple[str, Notice]]:
    """Those that simulators disagree on. Unless [fix] insists on one, the fit does without it."""
    stated = {**core.stated, **fixed} if core.model.kind == "bsim4" else {}
    for name, quantity in _DISPUTED.items():
        value = stated.get(name, 0.0)
        is_harmless = name == "prt" and stated.get("rdswmin", 0.0) >= _WIDEST_SWING * abs(value)
        if value and not is_harmless:
            cause = f"with {name}={value:g}, ngspice and the compiled BSIM4 disagree on {quantity}"
            if name in fixed:
                yield name, warning(f"fix.{name}: {cause}, so the card may fail its verification")
            else:
                yield name, warning(f"core: {cause}, so the new card has {name}=0; state it in [fix] to keep it")


def _kind_of(card: ModelStatement, asked: str | None) -> str:
    """By its level, or else by its type. A card that says neither is what the recipe asks for."""
    if card.level in _BSIM3_LEVELS or card.version.startswith("3") or card.type.startswith("bsim3"):
        raise InputError(
            f"{card.place}: {card.name} is a BSIM3 card, and its values mean something else in BSIM4; leave out "
            'core.library to fit from the data alone, or keep the card as it is with model = "bsim-macro"'
        )
    if card.level is not None and card.level not in _KIND_OF_LEVEL:
        raise InputError(
            f"{card.place}: {card.name} has level {card.level:g}, but a start must be BSIM4 (level 14 or 54) or PSP"
        )
    kind = _KIND_OF_LEVEL.get(round(card.level or 0)) or next(
        (name for name in ("bsim4", "psp") if name in card.type), None
    )
    if kind is None and card.type not in ("nmos", "pmos") and not asked:
        raise InputError(
            f"{card.place}: {card.name} is a model of the type {card.type}; give its source as core.verilog_a"
        )
    if kind and asked and kind != asked:
        raise InputError(f'core.kind: is "{asked}", but {card.place} is a card for {kind.upper()}')
    return kind or asked or "bsim4"


def _check_polarity(card: ModelStatement, polarity: int) -> None:
    stated = {"nmos": 1, "pmos": -1}.get(card.type, card.parameters.get("type", polarity))
    if stated * polarity < 0:
        kinds = ("n", "p") if stated > 0 else ("p", "n")
        raise InputError(
            f"{card.place}: {card.name} is {kinds[0]}-channel, but the sign of vds says that the measured device is "
            f"{kinds[1]}-channel"
        )


def _remarks_on_bsim4(card: ModelStatement) -> Iterator[Notice]:
    if card.level is None and card.type in ("nmos", "pmos"):
        yield warning(f"{card.place}: {card.name} states no level, which SPICE reads as level 1; it is taken as BSIM4")
    if card.version and not card.version.startswith("4.8"):
        yield warning(
            f"{card.place}: {card.name} is for BSIM {card.version}, and is read as 4.8, in which the new card is "
            "written; what is not fitted may behave a little differently"
        )
