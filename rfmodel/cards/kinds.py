"""The one place that tells the kinds of card apart. A kind is imported only when it is needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.ranges import checked_point
from rfmodel.cards.fitted.storage import Constructor, read_card
from rfmodel.cards.interface import Card, NoCard, NotApplicable
from rfmodel.cards.linear.card import LinearCard
from rfmodel.extraction.device import Size
from rfmodel.extraction.job import Job
from rfmodel.extraction.results import Comparison
from rfmodel.messages import InputError, Notice, note

if TYPE_CHECKING:
    from rfmodel.cards.contender import Contender
    from rfmodel.cards.library.device import DeviceRequest, LibraryDevice
    from rfmodel.cards.macro.reference import ReferenceTransistor
    from rfmodel.cards.table.card import TableCard
    from rfmodel.compact.experiments import Experiment
    from rfmodel.compact.stages import Extracted

_TABLE_FILES = ("large_signal.json", "large_signal.lib", "large_signal.va")
CARD_FILES = ("model.json", "model.lib", "model.va", "model.vacask", *_TABLE_FILES)
"""Every file that a card of any kind leaves in a folder."""


@dataclass(frozen=True)
class Maker:
    """How a recipe's fit becomes a card of one kind."""

    constructor: Callable[..., FittedCard] = LinearCard
    prepared: Callable[[Job], Job] = lambda job: job
    """Adds to a job what its model needs from the card, such as a core's admittance."""
    inputs: tuple[Path, ...] = ()
    """The further files that it read."""
    notices: tuple[Notice, ...] = ()


def macro_maker(
    library: Sequence[Path],
    device: str,
    parameters: str,
    section: str | None,
    verilog_a: Path | None = None,
    osdi: Path | None = None,
) -> Maker:
    """Around the user's own transistor."""
    from rfmodel.cards.macro.card import MacroCard
    from rfmodel.cards.macro.loading import load_core
    from rfmodel.cards.macro.simulation import core_admittance

    core, files, notices = load_core(library, device, parameters, section, verilog_a, osdi)
    return Maker(
        partial(MacroCard, core=core),
        lambda job: replace(job, core=partial(core_admittance, core)),
        tuple(files),
        tuple(notices),
    )


def reference_transistor(
    library: Sequence[Path],
    device: str,
    section: str | None = None,
    parameters: str = "",
    verilog_a: Path | None = None,
    osdi: Path | None = None,
) -> "ReferenceTransistor":
    """Anybody's ``.model`` or subcircuit, run in ngspice at any size."""
    from rfmodel.cards.macro.reference import ReferenceTransistor

    return ReferenceTransistor.open(library, device, section, parameters, verilog_a, osdi)


def contender_of(card: Card) -> "Contender":
    """The card as a comparison runs it. One that holds a simulator's own equations is run in ngspice."""
    from rfmodel.cards.compact.card import CompactCard
    from rfmodel.cards.contender import Contender
    from rfmodel.cards.fitted.points import AtOneSize, linear_contender
    from rfmodel.cards.macro.card import MacroCard
    from rfmodel.cards.macro.reference import ReferenceTransistor
    from rfmodel.cards.table.card import TableCard
    from rfmodel.cards.table.printing import large_signal_name

    if isinstance(card, CompactCard):
        return Contender(card.name, card.transistor, size=card.default_size)
    if isinstance(card, LinearCard):
        return linear_contender(card)
    if isinstance(card, MacroCard):
        name, size, core = card.name, card.default_size, card.core
    else:
        assert isinstance(card, TableCard)
        name, size, core = large_signal_name(card.linear), card.linear.default_size, None
    transistor = AtOneSize(ReferenceTransistor.of_netlist(card.netlist(), name, core=core), size)
    return Contender(name, transistor, has_any_size=False, size=size, runs_in_ngspice=True)


def contender_in(path: Path) -> "Contender":
    """Of a ``model.json``, of the folder that holds one, or of the ``large_signal.json`` beside one."""
    if path.name != _TABLE_FILES[0]:
        return contender_of(load_card(path / "model.json" if path.is_dir() else path))
    if not path.is_file():
        raise InputError(f"{path}: does not exist")
    from rfmodel.cards.table.card import TableCard

    return contender_of(TableCard.in_folder(_with_circuit(load_card(path.with_name("model.json"))), path.parent))


def drain_current(card: ModelCard, vgs: Real, vds: Real, fingers: float | None, finger_width: float | None) -> Real:
    """At each pair of biases. A linear card has none of its own, and gives that of its large-signal card."""
    if not isinstance(card, LinearCard):
        return card.sized(fingers, finger_width).drain_current(vgs, vds)
    default = card.default_size
    if (fingers or default.fingers, finger_width or default.finger_width) != (default.fingers, default.finger_width):
        raise InputError("only the default size of a linear card has a drain current, from its large-signal card")
    try:
        return _table_of(card).drain_current(vgs, vds)
    except NoCard as reason:
        raise InputError(f"a linear card has no drain current, and {reason}") from None


@lru_cache(maxsize=2)
def _table_of(card: LinearCard) -> "TableCard":
    from rfmodel.cards.table.card import TableCard

    return TableCard.make(card)


def load_card(path: str | Path) -> ModelCard:
    """Open a ``model.json``."""
    return read_card(path, _constructor_for)


def _constructor_for(content: dict[str, Any]) -> Constructor:
    if not content["core"]:
        return partial(LinearCard, **FittedCard.stored_fields(content))
    if "transistor" in content["core"]:
        from rfmodel.cards.compact.card import CompactCard

        return CompactCard.opener(content)
    from rfmodel.cards.macro.card import MacroCard
    from rfmodel.cards.macro.core import Core

    return partial(MacroCard, core=Core(**content["core"]), **FittedCard.stored_fields(content))


def library_device(card: ModelCard, request: "DeviceRequest") -> "LibraryDevice":
    """The card in every corner of a library. Raises `NoCard` for a kind that has no corners."""
    from rfmodel.cards.compact.card import CompactCard
    from rfmodel.cards.compact.in_library import CompactDevice
    from rfmodel.cards.macro.card import MacroCard
    from rfmodel.cards.macro.in_library import MacroDevice

    if isinstance(card, CompactCard):
        return CompactDevice(card, request)
    if isinstance(card, MacroCard):
        return MacroDevice(card, request)
    raise NoCard(
        f"{card.name} is a linear card of the model {card.model}, which has no threshold or current for a corner to "
        'move; build it with model = "compact", or with "bsim-macro" around a kit\'s transistor'
    )


def large_signal_card(card: ModelCard) -> Card:
    """Raises `NoCard` if the data give none."""
    from rfmodel.cards.table.card import TableCard

    return TableCard.make(_with_circuit(card))


def _with_circuit(card: ModelCard) -> FittedCard:
    if not isinstance(card, FittedCard):
        raise NotApplicable(f"there is no large-signal card: the {card.model} card finds its own bias already")
    return card


def netlist_of(
    card: ModelCard,
    format: str,
    large_signal: bool,
    vgs: float | None = None,
    vds: float | None = None,
    fingers: float | None = None,
    finger_width: float | None = None,
    name: str | None = None,
) -> tuple[str, list[Notice]]:
    """The whole card; or with a bias or a size, its plain elements there."""
    if (vgs, vds, fingers, finger_width) == (None,) * 4:
        printed = large_signal_card(card) if large_signal else card
        return (printed if name is None else printed.named(name)).netlist(format), []
    if large_signal or format not in ("ngspice", "hspice", "xyce"):
        raise InputError("a netlist at one bias is plain, linear SPICE; leave out the format and the large-signal flag")
    gate, drain = card.default_bias[0] if vgs is None else vgs, card.default_bias[1] if vds is None else vds
    notices = checked_point(card, np.array([gate], float), np.array([drain], float), fingers, finger_width)
    card = card if name is None else card.named(name)
    return card.plain_netlist(gate, drain, fingers, finger_width), notices


def with_derived_cards(card: ModelCard, measured: Sequence[Comparison] = ()) -> tuple[list[Card], list[Notice]]:
    """The card and those that can be made from it, with how good they are or why there are none."""
    from rfmodel.cards.table.card import TableCard

    try:
        table = TableCard.make(_with_circuit(card), measured)
    except NotApplicable:
        return [card], []
    except NoCard as reason:
        return [card], [note(str(reason))]
    return [card, table], list(table.model.notices)


def derived_cards_in(folder: Path, card: ModelCard) -> tuple[list[Card], list[str]]:
    """Those that the folder holds beside this card, and the names of netlists that no card accounts for."""
    present = [name for name in _TABLE_FILES if (folder / name).exists()]
    if not present:
        return [], []
    from rfmodel.cards.table.card import TableCard

    try:
        return [TableCard.in_folder(_with_circuit(card), folder)], []
    except NoCard:
        return [], present


def compact_card(
    name: str, model: str, found: "Extracted", experiments: Sequence["Experiment"], default: Size
) -> tuple[ModelCard, tuple[tuple[Comparison, ...], ...]]:
    """With each of its devices' S-parameters beside the model's."""
    from rfmodel.cards.compact.assembly import assemble

    return assemble(name, model, found, experiments, default)
