"""The main job: from a recipe to a folder of checked netlists and their report."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.csv_tables import MERIT_COLUMNS, csv_text, merit_rows, scores_csv
from rfmodel.cards.fitted.merit import Merit
from rfmodel.cards.fitted.response import device_merit, merit_notices
from rfmodel.cards.folder import print_and_verify, verify
from rfmodel.cards.interface import Card
from rfmodel.cards.kinds import load_card, with_derived_cards
from rfmodel.cards.verification import Verification
from rfmodel.files import require_writable, write_files
from rfmodel.messages import InputError, Notice
from rfmodel.plots import Gallery
from rfmodel.progress import Progress, silent
from rfmodel.report import report_html
from rfmodel.scoring.scores import Score
from rfmodel.scoring.verdict import Verdict, fit_warnings, verdict_of
from rfmodel.simulators import ngspice
from rfmodel.workflow.fitting import extract, fit_texts
from rfmodel.workflow.inputs import RecipeInputs
from rfmodel.workflow.stale import earlier_files, remove_stale


@dataclass(frozen=True, eq=False)
class Built:
    card: ModelCard
    verification: Verification
    notices: tuple[Notice, ...]
    """Those of the card, then those of the netlists and their check."""
    files: tuple[Path, ...]
    scores: tuple[Score, ...]
    """Of the card, and of the large-signal card if there is one."""

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.scores, self.verification.failed_files)


def build(inputs: RecipeInputs, folder: Path, progress: Progress = silent) -> Built:
    """Nothing is written until everything is ready, so an error or an interruption leaves the folder as it was."""
    require_writable(folder)
    fit = extract(inputs, progress)
    card = fit.card
    progress("writing and checking the netlists")

    @cache
    def all_cards() -> tuple[list[Card], list[Notice]]:
        return with_derived_cards(card, fit.comparisons[card.devices.index(card.default_device)])

    @cache
    def figures() -> tuple[list[Merit], list[Gallery], dict[Path, str]]:
        """Worked out while the simulators run."""
        galleries = [gallery for each in all_cards()[0] for gallery in each.galleries()]
        files = {folder / name: text for name, text in fit_texts(card).items()}
        files |= inputs.deembedded_texts(folder / "deembedded")
        return [device_merit(card, device) for device in card.devices], galleries, files

    netlists, verification = print_and_verify(card, lambda: all_cards()[0][1:], figures)
    cards, remarks = all_cards()
    scores = tuple(score for each in cards for score in each.graded())
    remarks += fit_warnings([score for derived in cards[1:] for score in derived.graded()])
    notices, (merits, galleries, files) = (*card.notices, *remarks, *verification.notices), figures()
    notices += tuple(notice for notice in merit_notices(card, merits) if not notice.warning)
    texts = netlists | {name: text for derived in cards[1:] for name, text in derived.saved().items()}
    texts["scores.csv"] = scores_csv(scores)
    rows = [
        row for d, merit in zip(card.devices, merits, strict=True) for row in merit_rows(d.label, d.vgs, d.vds, merit)
    ]
    texts["merit.csv"] = csv_text(MERIT_COLUMNS, rows)
    texts["report.html"] = report_html(card, fit.comparisons, fit.raw, merits, verification, notices, galleries, scores)
    outputs = files | {folder / name: text for name, text in texts.items()}
    earlier = earlier_files(folder, fit.inputs)
    write_files(outputs, fit.inputs)
    remove_stale(earlier, outputs)
    return Built(card, verification, notices, tuple(outputs), scores)


def verify_folder(folder: Path) -> Verification:
    """Unlike in `build`, a missing ngspice is an error."""
    verification = verify(load_card(folder / "model.json"), folder)
    if not verification.verified:
        if ngspice.installed() and not ngspice.has_osdi():
            raise InputError(f"nothing is verified: {ngspice.NO_OSDI}")
        raise InputError("ngspice was not found on the PATH, so nothing is verified; install it and run this again")
    return verification
