"""A median card and corner cards. Each is one real die, so its elements belong together."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rfmodel.cards.fitted.csv_tables import scores_csv
from rfmodel.cards.folder import verify_texts
from rfmodel.cards.kinds import CARD_FILES, load_card, with_derived_cards
from rfmodel.cards.verification import Verification
from rfmodel.files import write_files
from rfmodel.lot.groups import FIT_ERROR, FT, Group, bias_text
from rfmodel.lot.tables import Lot
from rfmodel.messages import Notice, note
from rfmodel.printing.templating import comment
from rfmodel.workflow.fitting import fit_texts

FEWEST_FOR_CARDS = 3
_CORNERS = ("slow", "median", "fast")
_COMMENT_MARKS = {".lib": "*", ".va": "//", ".vacask": "//"}
_FILES = ("parameters.csv", "scores.csv", *CARD_FILES)


@dataclass(frozen=True)
class Corner:
    group: Group
    name: str
    die: str
    ft: float
    verification: Verification
    notices: tuple[Notice, ...]
    folder: Path


def choose(group: Group, outlying: set[str]) -> dict[str, int]:
    """Members by corner. Without an fT there is only the median."""
    usable = np.flatnonzero([die.name not in outlying for die in group.dies])
    if len(usable) < FEWEST_FOR_CARDS or not group.gives_cards:
        return {}
    distance = np.zeros(len(group.dies))
    for name in group.columns:
        if name != FIT_ERROR and np.isfinite(group.spread(name).median):
            # An undetermined value is not known to be typical, so it counts as one sigma off.
            distance += np.nan_to_num(group.deviations(name) ** 2, nan=1)
    ft = group.values(FT)
    ranked = sorted(usable[np.isfinite(ft[usable])].tolist(), key=ft.__getitem__)
    if len(ranked) < FEWEST_FOR_CARDS or np.isnan(group.spread(FT).median):
        return {"median": int(usable[distance[usable].argmin()])}
    third = len(ranked) // 3
    return {"slow": ranked[0], "median": min(ranked[third:-third], key=distance.__getitem__), "fast": ranked[-1]}


def write_corners(lot: Lot, group: Group, outlying: set[str], large_signal: bool, threads: int) -> list[Corner]:
    """They share the median die's subcircuit name, so that a designer changes corner by changing one include."""
    chosen = choose(group, outlying)

    def write(corner: str, member: int) -> Corner:
        die, folder = group.dies[member], lot.output / "cards" / group.name / corner
        origin = f"The {corner} card of {len(group.dies)} dies ({group.name}{bias_text(group.bias)}): die {die.name}."
        card = load_card(die.folder(lot.output) / "model.json")
        card = replace(card, name=lot.record(group.dies[chosen["median"]]).name, notices=(note(origin), *card.notices))
        cards, notices = with_derived_cards(card) if large_signal else ([card], [])
        texts = fit_texts(card)
        texts["scores.csv"] = scores_csv([score for each in cards for score in each.graded()])
        for derived in cards[1:]:
            texts |= derived.saved()
        for own in cards:
            for name, text in own.netlists().items():
                texts[name] = f"{comment(origin, _COMMENT_MARKS[Path(name).suffix])}\n{text}"
        write_files({folder / name: text for name, text in texts.items() if not _holds(folder / name, text)})
        _remove(folder / name for name in _FILES if name not in texts)
        verification, ft = verify_texts(cards, texts), float(group.values(FT)[member])
        return Corner(group, corner, die.name, ft, verification, (*notices, *verification.notices), folder)

    with ThreadPoolExecutor(threads) as pool:  # the simulators take most of the time
        return list(pool.map(write, chosen, chosen.values()))


def remove_other_corners(output: Path, corners: Iterable[Corner]) -> None:
    """Those of an earlier run, whose dies may have failed or left since."""
    current = {corner.folder for corner in corners}
    for folder in [folder for name in _CORNERS for folder in output.glob(f"cards/*/{name}") if folder not in current]:
        _remove(folder / name for name in _FILES)
        with suppress(OSError):
            folder.rmdir()
            folder.parent.rmdir()


def _holds(path: Path, text: str) -> bool:
    return path.is_file() and path.read_bytes() == text.encode(errors="replace")


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
