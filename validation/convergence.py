"""The large-signal cards of the demo and the measured sweeps: their scores, and whether ngspice converges."""

from pathlib import Path

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.table.card import TableCard
from rfmodel.files import write_files
from rfmodel.scoring.scores import FITTED, LEFT_OUT
from rfmodel.simulators import ngspice
from rfmodel.simulators.process import SimulatorFailure
from rfmodel.workflow.demo import demo_files
from validation.ordinary_circuits import STEADY_STATES, TRANSIENTS, simulated
from validation.output import section, table
from validation.sets import extracted
from validation.workspace import workspace

TITLE = "Large-signal cards of measured devices, and their convergence"
_RECIPES = {
    "hemt-78": "hemt-78.toml",
    "hemt-79": "hemt-79.toml",
    "gan-110ghz": "gan-110ghz-sweep.toml",
    "ldmos": "ldmos.toml",
}
SETS = tuple(_RECIPES)


def run(data: Path, output: Path) -> str:
    folder = workspace(data, output)
    write_files(demo_files(output / "demo"))
    recipes = {"demo": output / "demo/recipe.toml"} | {name: folder / recipe for name, recipe in _RECIPES.items()}
    cards = {name: table_card(recipe) for name, recipe in recipes.items()}
    headings = [f"{quantity}, {on}" for on in (FITTED, LEFT_OUT) for quantity in ("Current", "Mean S", "Worst S")]
    return section(
        TITLE,
        "Errors in percent. The demo is simulated, and the others are measured.",
        table(["Device", *headings], ([f"`{name}`", *_errors(card)] for name, card in cards.items())),
        f"`large_signal.lib` in the {len(TRANSIENTS)} transients and {len(STEADY_STATES)} DC analyses of "
        "`ordinary_circuits.py`, with the ngspice on PATH:",
        table(
            ["Device", "Aborted"], ([f"`{name}`", ", ".join(_aborted(card)) or "none"] for name, card in cards.items())
        ),
    )


def table_card(recipe: Path) -> TableCard:
    """Scored against the measured S-parameters, as in a build."""
    fit = extracted(recipe)
    assert isinstance(fit.card, FittedCard)
    return TableCard.make(fit.card, fit.comparisons[0])


def _errors(card: TableCard) -> list[str]:
    scores = {(score.quantity, score.on): score for score in card.graded()}
    pairs = ((scores["current", on], scores["s", on]) for on in (FITTED, LEFT_OUT))
    return [f"{error:.1f}" for current, s in pairs for error in (current.mean, s.mean, s.worst)]


def _aborted(card: TableCard) -> list[str]:
    library, aborted = ngspice.Library(card.netlist()), []
    for name, circuit in (TRANSIENTS | STEADY_STATES).items():
        try:
            simulated(circuit, card, library, card.name)
        except SimulatorFailure:
            aborted.append(name)
    return aborted
