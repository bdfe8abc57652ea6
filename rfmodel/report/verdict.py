"""What stands at the top of the report: whether the card can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from rfmodel.cards.fitted.assembly import POOR_FIT
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.summary import left_out_text
from rfmodel.cards.verification import Verification
from rfmodel.messages import Notice


class Grade(IntEnum):
    good = 0
    caution = 1
    bad = 2


@dataclass(frozen=True)
class Finding:
    topic: str
    answer: str
    detail: str
    grade: Grade
    headline: str = ""
    """Its share of the page's headline."""


@dataclass(frozen=True)
class Verdict:
    fit: Finding
    agreement: Finding
    warnings: Finding
    undetermined: Finding
    judge: str

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self.fit, self.agreement, self.warnings, self.undetermined

    @property
    def grade(self) -> Grade:
        return max(finding.grade for finding in self.findings)

    @property
    def headline(self) -> str:
        """The worst comes first. Praise stands only where the fit and the simulators both earn it."""
        ordered = sorted(self.findings, key=lambda finding: -finding.grade)
        praise = [f"The model fits, and {self.judge} confirms its netlist."]
        earned = self.fit.grade == self.agreement.grade == Grade.good
        return " ".join([finding.headline for finding in ordered if finding.headline] + praise * earned)


def verdict_of(card: FittedCard, verification: Verification, notices: Sequence[Notice]) -> Verdict:
    return Verdict(_fit(card), _agreement(verification), _warnings(notices), _undetermined(card), verification.judge)


def _fit(card: FittedCard) -> Finding:
    if card.accuracy:
        answer, detail = card.accuracy[0].rpartition(": ")[2], "; ".join(card.accuracy)
        is_poor = any(notice.text.startswith("POOR FIT") for notice in card.notices)
        return Finding("Fit error", answer, detail, Grade.bad if is_poor else Grade.good, "POOR FIT." * is_poor)
    errors = np.concatenate([device.error for device in card.devices])
    worst, poor = errors.max(), int((errors > POOR_FIT).sum())
    answer, detail = f"{worst:.2f} %", "model against measured S-parameters"
    if len(errors) > 1:
        answer, detail = f"{worst:.2f} % at worst", f"median {np.median(errors):.2f} % over {len(errors)} biases"
    if between := left_out_text(card):
        detail += f"; at biases left out of the laws, {between}"
    if left_out := [error for error in card.left_out_errors.values() if np.isfinite(error)]:
        detail += f", each size fitted alone; up to {max(left_out):.2f} % for a size predicted from the others"
    if not poor:
        return Finding("Fit error", answer, detail, Grade.good)
    where = f" at {poor} of {len(errors)} biases" * (len(errors) > 1)
    return Finding("Fit error", answer, detail, Grade.bad, f"POOR FIT: the error is above {POOR_FIT:g} %{where}.")


def _agreement(verification: Verification) -> Finding:
    topic = "Simulator agreement"
    if not verification.passed:
        failed = ", ".join(dict.fromkeys(check.file for check in verification.checks if not check.passed))
        detail = f"{failed} does not behave as the fitted circuit does"
        return Finding(topic, "FAILED", detail, Grade.bad, "Simulator check FAILED: do not use these netlists.")
    if not verification.verified:
        detail = "ngspice was not found, so model.lib was never run"
        return Finding(topic, "not verified", detail, Grade.caution, "NOT VERIFIED: ngspice has not run the netlist.")
    simulators = " and ".join(dict.fromkeys(c.simulator for c in verification.checks if c.simulator != "rfmodel"))
    return Finding(topic, "passed", f"the netlists give the fitted circuit's response in {simulators}", Grade.good)


def _warnings(notices: Sequence[Notice]) -> Finding:
    count = sum(notice.warning for notice in notices)
    if not count:
        return Finding("Warnings", "none", "about the measurements, the fit and the netlists", Grade.good)
    headline = f"{count} warning{'s' * (count > 1)} to read."
    return Finding("Warnings", str(count), "listed below", Grade.caution, headline)


def _undetermined(card: FittedCard) -> Finding:
    """It is usual for an element to be undetermined at a few biases, as gm is in an off device: that is no caution."""
    shares: dict[str, float] = {}
    for device in card.devices:
        for name, estimate in device.estimates.items():
            shares[name] = max(shares.get(name, 0.0), float(np.mean(~np.asarray(estimate.determined))))
    always = ", ".join(name for name, share in shares.items() if share == 1)
    partly = ", ".join(
        f"{name}\xa0{np.clip(100 * share, 1, 99):.0f} %" for name, share in shares.items() if 0 < share < 1
    )
    parts = []
    if always:
        parts.append(f"do not quote {always}")
    if partly:
        parts.append(f"at a share of the biases: {partly}")
    topic, detail = "Undetermined elements", "; ".join(parts) or "every fitted value stands clear of its error"
    mostly = [share for share in shares.values() if share > 0.5]
    if not mostly:
        return Finding(topic, "at some biases" if partly else "none", detail, Grade.good)
    where = " at most biases" * (min(mostly) < 1)
    headline = f"{len(mostly)} element{'s are' if len(mostly) > 1 else ' is'} undetermined{where}."
    return Finding(topic, str(len(mostly)), detail, Grade.caution, headline)
