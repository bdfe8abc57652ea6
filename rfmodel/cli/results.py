"""Cards, scores and checks on the screen. Without ``--verbose`` they fit one screen, and the verdict comes last."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.summary import VALUE_COLUMNS, bias_text, error_text, s_errors, value_rows
from rfmodel.cards.laws.over_size import describe
from rfmodel.cli.console import say, show_notices, show_table
from rfmodel.messages import Notice, counted
from rfmodel.scoring.scores import QUANTITIES, Grade, Score, in_order
from rfmodel.scoring.verdict import Verdict, figure, side_by_side
from rfmodel.units import engineering

if TYPE_CHECKING:
    from rfmodel.cards.verification import Verification

_COLOURS = {Grade.good: "green", Grade.fair: "yellow", Grade.poor: "red"}
_MOST_ROWS = 14
"""More values than these stand in two columns."""
_MOST_NOTES = 5


def show_card(card: ModelCard, verbose: bool) -> None:
    """Its values at the default bias and size."""
    device = card.default_device
    say(f"{device.label}, model {card.model}{bias_text(card)}")
    if verbose:
        show_table(VALUE_COLUMNS, value_rows(card))
        for result in device.figures:
            say(f"{result.name}: {engineering(result.value, result.unit, 3)}")
        if isinstance(card, FittedCard) and card.is_family:
            _show_family(card)
    else:
        _show_main_values(card)
    say()


def _show_main_values(card: ModelCard) -> None:
    names, device = card.main_values, card.default_device
    header = ["element", "value", "uncertainty", "remark"]
    rows = [[row.name, row.value, row.uncertainty, row.remark] for row in value_rows(card) if row.name in names]
    if len(rows) > _MOST_ROWS:
        half = (len(rows) + 1) // 2
        header, rows = header * 2, [a + b for a, b in zip(rows[:half], [*rows[half:], [""] * 4], strict=False)]
    show_table(header, rows)
    if others := len(device.estimates) - len(names):
        say(f"and {others} more in parameters.csv")
    if len(device.figures) <= _MOST_NOTES:
        for result in device.figures:
            say(f"{result.name}: {engineering(result.value, result.unit, 3)}")


def _show_family(card: FittedCard) -> None:
    fingers, width = card.default_size.fingers, engineering(card.default_size.finger_width or 0, "m")
    say(f"\nScaling rules, with n = fingers / {fingers} and w = finger_width / {width}")
    rows = [(name, describe(law), _percent(card.law_errors[name])) for name, law in card.laws.by_name.items()]
    show_table(("element", "rule", "error on a device left out"), rows)
    say()
    rows = [(d.label, _percent(d.error.mean()), _percent(card.left_out_errors[d.label])) for d in card.devices]
    show_table(("device", "own fit error", "fit error when left out"), rows)


def _percent(value: float) -> str:
    return f"{value:.2f} %" if np.isfinite(value) else "-"


def show_fit_error(card: ModelCard) -> None:
    """Of the S-parameters, if any were measured."""
    if len(errors := s_errors(card)):
        say(f"fit error: {error_text(errors)}{', each size fitted alone' if card.is_family else ''}")


def show_scores(scores: Sequence[Score], verbose: bool) -> None:
    """A line for each card and quantity, with the fitted points and those left out side by side."""
    kinds, lines = side_by_side(scores)
    header = ["card", "error in", "unit", *(cell for on in kinds for cell in (f"{on}: mean", "worst", "grade"))]
    rows = []
    for card, quantity, cells in lines:
        row = [card, quantity, QUANTITIES[quantity].unit]
        for score in cells:
            row += [figure(score.mean), figure(score.worst), score.grade.name] if score else ["-"] * 3
        rows.append(row)
    show_table(header, rows)
    if verbose:
        for score in in_order(scores):
            say(f"worst {score.quantity} of {score.card}, {score.on}: {score.where}")
    say()


def show_remarks(notices: Sequence[Notice], verbose: bool) -> None:
    """Every warning, and the first few notes."""
    notes = [notice for notice in dict.fromkeys(notices) if not notice.warning]
    shown = notes if verbose or len(notes) <= _MOST_NOTES + 1 else notes[:_MOST_NOTES]
    show_notices(shown)
    if len(shown) < len(notes):
        say(f"note: --verbose shows {counted(len(notes) - len(shown), 'more note')}")
    show_notices(notice for notice in notices if notice.warning)


def show_verification(verification: "Verification", verbose: bool = True) -> None:
    """A check that failed is always shown."""
    for check in verification.checks:
        if verbose or not check.passed:
            say(str(check), "green" if check.passed else "red")
    if not verification.passed:
        say(verification.verdict, "red")
    else:
        say(verification.verdict, "green" if verification.verified else "yellow")


def show_verdict(verdict: Verdict, notices: Sequence[Notice] = ()) -> None:
    """The last line."""
    warnings = len({notice for notice in notices if notice.warning})
    reminder = {0: "", 1: "; read the warning"}.get(warnings, f"; read the {warnings} warnings")
    say(f"verdict: {verdict}{reminder}", _COLOURS[verdict.grade])
