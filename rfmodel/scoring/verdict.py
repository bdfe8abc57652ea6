"""The verdict, and scores in words. Figures travel as `Score`, and become sentences only here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isnan
from typing import Any

from rfmodel.messages import Notice, warning
from rfmodel.scoring.scores import COMPARED, FITTED, LEFT_OUT, QUANTITIES, Grade, Score, in_order, severity

COLUMNS = ("card", "quantity", "on", "mean", "worst", "unit", "grade")
"""Of ``scores.csv``."""
_ADVICE = {"s": "do not design with it before checking the de-embedding, the band and the choice of model"}
_OTHER_ADVICE = "do not rely on that before checking the file, its size and its units"
_ON = {FITTED: "", LEFT_OUT: " in cross-validation", COMPARED: ""}


@dataclass(frozen=True)
class Verdict:
    """Whether the cards can be used: the worst grade of their scores, and what is behind it."""

    grade: Grade
    reason: str

    @property
    def is_poor(self) -> bool:
        return self.grade == Grade.poor

    def __str__(self) -> str:
        return f"{self.grade.name}: {self.reason}"


def verdict_of(scores: Sequence[Score], failed_files: Sequence[str] = ()) -> Verdict:
    """``failed_files`` are netlists that a simulator disagreed with, which no fit can make up for."""
    if failed_files:
        return Verdict(Grade.poor, f"the check of {', '.join(failed_files)} failed, so do not use these netlists")
    if not scores:
        return Verdict(Grade.poor, "no measurement was compared with this card")
    worst = max(scores, key=severity)
    if worst.grade == Grade.good:
        return Verdict(Grade.good, f"all that was measured is within its limit; nearest to it, {described(worst)}")
    reason = described(worst)
    for card in dict.fromkeys(score.card for score in scores):
        grade = max(score.grade for score in scores if score.card == card)
        if grade < worst.grade:
            reason += f"; {card} is {grade.name}"
    return Verdict(worst.grade, reason)


def described(score: Score) -> str:
    """As in "nmos misses the gm by 3.1 % on average and 9.2 % at worst, for die3.mdm"."""
    amount = f"{figure(score.mean)} {score.unit}"
    if figure(score.worst) != figure(score.mean):
        amount += " on average"
        if score.worst > score.mean:
            amount += f" and {figure(score.worst)} {score.unit} at worst"
    where = f", for {score.where}" if score.where else ""
    return f"{score.card} misses the {QUANTITIES[score.quantity].title}{_ON[score.on]} by {amount}{where}"


def figure(error: float) -> str:
    """Three digits at most, and no exponent where a person would write none."""
    if isnan(error):
        return "-"
    if error < 10:
        return f"{error:.2f}"
    return f"{error:.3g}" if not 1e3 <= round(error) < 1e6 else f"{error:.0f}"


def fit_warnings(scores: Sequence[Score]) -> Iterator[Notice]:
    """One for each quantity that is poor. Where the fit itself is, its cross-validation adds nothing."""
    said = set()
    for score in in_order(scores):
        if score.grade == Grade.poor and (score.card, score.quantity) not in said:
            said.add((score.card, score.quantity))
            if score.on == LEFT_OUT:
                yield warning(f"POOR PREDICTION: {described(score)}; trust it only where it was measured")
            else:
                yield warning(f"POOR FIT: {described(score)}; {_ADVICE.get(score.quantity, _OTHER_ADVICE)}")


def header_paragraphs(scores: Sequence[Score]) -> list[str]:
    """What a netlist says of its card's scores."""
    errors = [
        f"{QUANTITIES[score.quantity].title}{_ON[score.on]} {figure(score.mean)} and {figure(score.worst)} "
        f"{score.unit} ({score.grade.name})"
        for score in in_order(scores)
    ]
    verdict = f"Verdict: {verdict_of(scores)}."
    return [verdict, f"Fit errors, mean and worst: {'; '.join(errors)}."] if errors else [verdict]


def side_by_side(scores: Sequence[Score]) -> tuple[list[str], list[tuple[str, str, list[Score | None]]]]:
    """For a short table: the kinds of data, and a line for each card and quantity with its score on each of them."""
    kinds = [on for on in (FITTED, LEFT_OUT, COMPARED) if any(score.on == on for score in scores)]
    lines: dict[tuple[str, str], dict[str, Score]] = {}
    for score in in_order(scores):
        lines.setdefault((score.card, score.quantity), {})[score.on] = score
    return kinds, [(card, quantity, [line.get(on) for on in kinds]) for (card, quantity), line in lines.items()]


def score_rows(scores: Sequence[Score]) -> list[tuple[str, str, str, float, float, str, str]]:
    """Under `COLUMNS`."""
    return [(s.card, s.quantity, s.on, s.mean, s.worst, s.unit, s.grade.name) for s in in_order(scores)]


def score_records(scores: Sequence[Score]) -> list[dict[str, Any]]:
    """The same rows as dictionaries."""
    return [dict(zip(COLUMNS, row, strict=True)) for row in score_rows(scores)]
