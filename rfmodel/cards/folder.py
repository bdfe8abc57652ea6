"""A folder's netlists against its cards, in the simulators at hand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.interface import Card
from rfmodel.cards.kinds import derived_cards_in
from rfmodel.cards.multiplier import multiplier_notices
from rfmodel.cards.proofreading import proofread
from rfmodel.cards.verification import Check, Verification
from rfmodel.messages import InputError, Notice, note, warning
from rfmodel.simulators import ngspice, vacask
from rfmodel.simulators.process import side_by_side
from rfmodel.simulators.user_files import read_netlist


def verify(card: ModelCard, folder: Path) -> Verification:
    """The netlists of this card, and of those that the folder holds beside it."""
    if not (library := folder / "model.lib").is_file():
        raise InputError(f"{library}: is missing; `rfmodel build` writes it")
    derived, orphans = derived_cards_in(folder, card)
    cards = [card, *derived]
    texts = {file: read_netlist(folder / file) for each in cards for file in each.NETLISTS if (folder / file).exists()}
    verification = verify_texts(cards, texts)
    failures = [Check.failure("rfmodel", file, "its origin", 0, "this card has no such form") for file in orphans]
    return replace(verification, checks=(*verification.checks, *failures))


def print_and_verify(
    card: Card, derive: Callable[[], Sequence[Card]], meanwhile: Callable[[], object]
) -> tuple[dict[str, str], Verification]:
    """The netlists of a new card and of those that ``derive`` makes from it, by file name, and their verification.

    The simulators work on the card's while the others are fitted, and then on theirs during ``meanwhile``.
    """
    texts = card.netlists()

    @cache
    def of_derived() -> tuple[dict[str, str], Verification]:
        cards = derive()
        more = {file: text for each in cards for file, text in each.netlists().items()}
        return more, verify_texts(cards, more, meanwhile, is_just_printed=True)

    first = verify_texts([card], texts, of_derived, is_just_printed=True)
    more, second = of_derived()
    return texts | more, replace(first, checks=first.checks + second.checks, notices=first.notices + second.notices)


def verify_texts(
    cards: Sequence[Card],
    texts: Mapping[str, str],
    meanwhile: Callable[[], object] = lambda: None,
    is_just_printed: bool = False,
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

    def while_they_run() -> None:
        for card in cards:
            fresh.update(texts if is_just_printed else card.netlists())
        meanwhile()

    simulated = dict(zip(runs, side_by_side(list(runs.values()), while_they_run), strict=True))
    for card in cards:
        for file, format in card.NETLISTS.items():
            if file not in texts:
                notices.append(note(f"there is no {file} to check"))
                continue
            if not card.runs_in_simulator(file):
                notices.append(note(f"{file} was not run in ngspice: {ngspice.why_not_loaded()}"))
            elif missing := _missing_simulator(file, format):
                notices.append(missing)
            else:
                checks += [check for check in simulated[file] if not check.is_advisory]
                notices += [warning(check.reason) for check in simulated[file] if check.is_advisory]
            notices += multiplier_notices(file, texts[file])
            checks.append(proofread(file, texts[file], fresh[file]))
        notices += card.netlist_notices()
    return Verification(tuple(checks), tuple(notices), _judge(cards))


def _judge(cards: Sequence[Card]) -> str:
    """VACASK stands in where ngspice cannot load the model, if the card has a netlist for it."""
    is_stand_in = any("vacask" in card.NETLISTS.values() and not card.runs_in_simulator("model.lib") for card in cards)
    return vacask.NAME if is_stand_in else ngspice.NAME


def _missing_simulator(file: str, format: str) -> Notice | None:
    if format == "ngspice":
        return None if ngspice.installed() else warning(f"{file} is not verified: {ngspice.MISSING}")
    return None if vacask.installed(format == "veriloga") else note(f"{file} was not simulated: {vacask.MISSING}")
