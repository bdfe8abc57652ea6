"""What stands beside the scores at the top of the report: the simulators' check, and values not to be quoted."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.verification import Verification
from rfmodel.messages import listing
from rfmodel.scoring.scores import Grade


class Finding(NamedTuple):
    topic: str
    answer: str
    detail: str
    grade: Grade


def findings_of(card: ModelCard, verification: Verification) -> Iterator[Finding]:
    """In the order of the page."""
    yield _agreement(verification)
    if card.guesses:
        yield Finding("Not measured", "so a guess", "; ".join(card.guesses), Grade.fair)
    yield _undetermined(card)


def _agreement(verification: Verification) -> Finding:
    topic = "Simulator check"
    if not verification.passed:
        detail = f"{', '.join(verification.failed_files)} does not behave as the fitted circuit does"
        return Finding(topic, "FAILED", detail, Grade.poor)
    if not verification.verified:
        return Finding(topic, "NOT VERIFIED", f"no {verification.judge} that can run this card was found", Grade.fair)
    detail = f"the netlists give the fitted circuit's response in {' and '.join(verification.simulators)}"
    return Finding(topic, "passed", detail, Grade.good)


def _undetermined(card: ModelCard) -> Finding:
    """It is usual for an element to be undetermined at a few biases, as gm is in an off device: that is no caution."""
    shares: dict[str, float] = {}
    for device in card.devices:
        for name, estimate in device.estimates.items():
            shares[name] = max(shares.get(name, 0.0), float(np.mean(~np.asarray(estimate.determined))))
    parts = []
    if always := [name for name, share in shares.items() if share == 1]:
        parts.append(f"do not quote {listing(always, most=12)}")
    if partly := [f"{name}\xa0{np.clip(100 * share, 1, 99):.0f} %" for name, share in shares.items() if 0 < share < 1]:
        parts.append(f"at a share of the biases: {listing(partly, most=8)}")
    topic, detail = "Undetermined values", "; ".join(parts) or "every fitted value stands clear of its error"
    if mostly := [share for share in shares.values() if share > 0.5]:
        return Finding(topic, str(len(mostly)), detail, Grade.fair)
    return Finding(topic, "at some biases" if partly else "none", detail, Grade.good)
