"""The commands as functions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfmodel.api.card import Card
from rfmodel.api.notices import warn
from rfmodel.api.results import Build, Comparison, Library
from rfmodel.cards.kinds import contender_in, contender_of, load_card
from rfmodel.cards.verification import Verification
from rfmodel.messages import Notice
from rfmodel.scoring.verdict import score_records
from rfmodel.workflow import build as building
from rfmodel.workflow import fitting
from rfmodel.workflow.inputs import read_inputs

if TYPE_CHECKING:
    pass


def extract(
    recipe: str | Path,
    *,
    fix: Mapping[str, float | str] | None = None,
    bounds: Mapping[str, Sequence[float | str]] | None = None,
) -> Card:
    """Fit the recipe's model. Nothing is written. ``fix`` and ``bounds`` take the place of the recipe's tables."""
    inputs = read_inputs(Path(recipe))
    card = fitting.extract(replace(inputs, recipe=inputs.recipe.limited(fix, bounds))).card
    warn(card.notices)
    return Card(card)


def compare(recipe: str | Path, *cards: Card | str | Path) -> Comparison:
    """Score these cards, or the files that hold them, and the recipe's ``[[reference]]`` against its measurements."""
    from rfmodel.workflow.compare import comparison

    contenders = [contender_of(card._data) if isinstance(card, Card) else contender_in(Path(card)) for card in cards]
    compared = comparison.compare(read_inputs(Path(recipe)), contenders)
    warn(compared.notices)
    return Comparison(compared)


def build_model(recipe: str | Path, folder: str | Path) -> Build:
    """All that ``rfmodel build`` does."""
    built = building.build(read_inputs(Path(recipe)), Path(folder))
    warn(built.notices)
    if not built.verification.passed:
        warn([Notice("a netlist does not behave as the fitted circuit does; see the verification", warning=True)])
    return Build(Card(built.card), built.verification, built.files, score_records(built.scores), str(built.verdict))


def build_library(specification: str | Path, folder: str | Path) -> Library:
    """All that ``rfmodel library`` does."""
    from rfmodel.workflow.library.build import build_library

    built = build_library(Path(specification), Path(folder))
    warn(built.notices)
    if not built.verification.passed:
        warn([Notice("a section does not behave as its card does; see the verification", warning=True)])
    targets = [record for result in built.results for record in result.records()]
    return Library(targets, built.verification, built.files, str(built.verdict))


def verify(folder: str | Path) -> Verification:
    """Run the folder's netlists in the simulators at hand, and compare them with the engine."""
    return building.verify_folder(Path(folder))


def load(path: str | Path) -> Card:
    """Open a ``model.json``."""
    return Card(load_card(path))


def direct_values(recipe: str | Path) -> dict[str, dict[str, Any]]:
    """For each device, ``vgs``, ``vds`` and what the model's closed-form method gives: numbers, or arrays over bias."""
    devices = fitting.direct_values(read_inputs(Path(recipe)))
    return {label: {"vgs": job.vgs, "vds": job.vds, **direct.values} for label, job, direct in devices}
