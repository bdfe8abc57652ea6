"""The main job: from a recipe to a folder of checked netlists and their report."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rfmodel.cards.fitted.csv_tables import MERIT_COLUMNS, csv_text, merit_rows
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.merit import Merit
from rfmodel.cards.fitted.response import device_merit
from rfmodel.cards.folder import verify, verify_texts
from rfmodel.cards.kinds import load_card, with_derived_cards
from rfmodel.cards.verification import Verification
from rfmodel.files import write_files
from rfmodel.messages import InputError, Notice
from rfmodel.plots import Gallery
from rfmodel.progress import Progress, silent
from rfmodel.report import report_html
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import RecipeInputs
from rfmodel.workflow.stale import earlier_files, remove_stale


@dataclass(frozen=True, eq=False)
class Built:
    card: FittedCard
    verification: Verification
    notices: tuple[Notice, ...]
    """Those of the card, then those of the netlists and their check."""
    files: tuple[Path, ...]


def build(inputs: RecipeInputs, folder: Path, progress: Progress = silent) -> Built:
    """Nothing is written until everything is ready, so an error or an interruption leaves the folder as it was."""
    fitted = extract(inputs, progress)
    card = fitted.card
    progress("writing the netlists")
    cards, remarks = with_derived_cards(card, fitted.comparisons[card.devices.index(card.default_device)])
    netlists = {name: text for own in cards for name, text in own.netlists().items()}

    @cache
    def figures() -> tuple[list[Merit], list[Gallery], dict[Path, str]]:
        """Worked out while the simulators run."""
        galleries = [gallery for own in cards for gallery in own.galleries()]
        files = fitted.texts(folder) | inputs.deembedded_texts(folder / "deembedded")
        return [device_merit(card, device) for device in card.devices], galleries, files

    progress("checking the netlists in the simulators")
    verification = verify_texts(cards, netlists, figures)
    notices, (merits, galleries, files) = (*card.notices, *remarks, *verification.notices), figures()
    rows = [row for d, own in zip(card.devices, merits, strict=True) for row in merit_rows(d.label, d.vgs, d.vds, own)]
    texts = netlists | {name: text for own in cards[1:] for name, text in own.saved().items()}
    texts["merit.csv"] = csv_text(MERIT_COLUMNS, rows)
    progress("writing the report")
    texts["report.html"] = report_html(card, fitted.comparisons, fitted.raw, merits, verification, notices, galleries)
    outputs = files | {folder / name: text for name, text in texts.items()}
    earlier = earlier_files(folder, fitted.inputs)
    write_files(outputs, fitted.inputs)
    remove_stale(earlier, outputs)
    return Built(card, verification, notices, tuple(outputs))


def verify_folder(folder: Path) -> Verification:
    """Unlike in `build`, a missing ngspice is an error."""
    verification = verify(load_card(folder / "model.json"), folder)
    if not verification.verified:
        raise InputError("ngspice was not found on the PATH, so nothing is verified; install it and run this again")
    return verification
