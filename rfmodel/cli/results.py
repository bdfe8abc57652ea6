"""Cards and checks on the screen."""

from typing import TYPE_CHECKING

import numpy as np

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.summary import VALUE_COLUMNS, bias_text, error_text, left_out_text, value_rows
from rfmodel.cards.laws.over_size import describe
from rfmodel.cli.console import say, show_table
from rfmodel.units import engineering

if TYPE_CHECKING:
    from rfmodel.cards.verification import Verification


def show_card(card: FittedCard) -> None:
    device = card.default_device
    say(f"{device.label}, model {card.model}{bias_text(card)}")
    show_table(VALUE_COLUMNS, value_rows(card))
    if device.figures:
        say()
        for figure in device.figures:
            say(f"{figure.name}: {engineering(figure.value, figure.unit, 3)}")
    if card.is_family:
        _show_family(card)
    say()
    for line in card.accuracy or [
        f"fit error: {error_text(np.concatenate([device.error for device in card.devices]))}"
    ]:
        say(line)
    if left_out := left_out_text(card):
        say(f"at biases left out of the laws: {left_out}")


def _show_family(card: FittedCard) -> None:
    fingers, width = card.default_size.fingers, engineering(card.default_size.finger_width or 0, "m")
    say(f"\nSize laws, with n = fingers / {fingers} and w = finger_width / {width}")
    rows = [(name, describe(law), _percent(card.law_errors[name])) for name, law in card.laws.by_name.items()]
    show_table(("element", "law", "error on a device left out"), rows)
    say()
    rows = [(d.label, _percent(d.error.mean()), _percent(card.left_out_errors[d.label])) for d in card.devices]
    show_table(("device", "own fit error", "fit error when left out"), rows)


def _percent(value: float) -> str:
    return f"{value:.2f} %" if np.isfinite(value) else "-"


def show_verification(verification: "Verification") -> None:
    for check in verification.checks:
        say(str(check), "green" if check.passed else "red")
    if verification.passed:
        say(verification.verdict, "green" if verification.verified else "yellow")
    else:
        say(verification.verdict, "red")
