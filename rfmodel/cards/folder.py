"""A folder's netlists against its cards, in the simulators at hand."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.interface import Card
from rfmodel.cards.kinds import derived_cards_in
from rfmodel.cards.multiplier import multiplier_notices
from rfmodel.cards.proofreading import proofread
from rfmodel.cards.verification import Check, Verification
from rfmodel.messages import InputError, Notice, note, warning
from rfmodel.simulators import ngspice, vacask
from rfmodel.simulators.process import side_by_side
from rfmodel.simulators.user_files import read_netlist


def verify(card: FittedCard, folder: Path) -> Verification:
    """The netlists of this card, and of those that the folder holds beside it."""
    if not (library := folder / "model.lib").is_file():
        raise InputError(f"{library}: is missing; `rfmodel build` writes it")
    derived, orphans = derived_cards_in(folder, card)
    cards = [card, *derived]
    texts = {file: read_netlist(folder / file) for own in cards for file in own.NETLISTS if (folder / file).exists()}
    found = verify_texts(cards, texts)
    failures = [Check.failure("rfmodel", file, "its origin", 0, "this card has no such form") for file in orphans]
    return Verification((*found.checks, *failures), found.notices, found.judge)


def verify_texts(
    cards: Sequence[Card], texts: Mapping[str, str], meanwhile: Callable[[], object] = lambda: None
) -> Verification:
    """Each netlist is run in its format's simulator, and proofread. ``texts`` go by file name."""
    checks: list[Check] = []
    notices: list[Notice] = []
    runs = {
        file: partial(card.check, file, texts[file])
        for card in cards
        for file, format in card.NETLISTS.items()
        if file in texts and card.runs_in_simulator(file) and not _missing_simulator(file, format)
    }
    fresh: dict[str, str] = {}

    def own_work() -> None:
        fresh.update({file: text for card in cards for file, text in card.netlists().items()})
        meanwhile()

    found = dict(zip(runs, side_by_side(list(runs.values()), own_work), strict=True))
    for card in cards:
        for file, format in card.NETLISTS.items():
            if file not in texts:
                notices.append(note(f"there is no {file} to check"))
                continue
            if not card.runs_in_simulator(file):
                notices.append(note(f"{file} was only proofread, since the ngspice of Debian cannot load its model"))
            elif missing := _missing_simulator(file, format):
                notices.append(missing)
            else:
                checks += found[file]
            notices += multiplier_notices(file, texts[file])
            checks.append(proofread(file, texts[file], fresh[file]))
        notices += card.netlist_notices()
    return Verification(
        tuple(checks), tuple(notices), ngspice.NAME if cards[0].runs_in_simulator("model.lib") else vacask.NAME
    )


def _missing_simulator(file: str, format: str) -> Notice | None:
    if format == "ngspice":
        return None if ngspice.installed() else warning(f"{file} is not verified: {ngspice.MISSING}")
    return None if vacask.installed(format == "veriloga") else note(f"{file} was not simulated: {vacask.MISSING}")
