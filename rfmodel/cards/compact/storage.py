"""What a compact card adds to ``model.json``, under ``core``."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from rfmodel.cards.compact.coverage import Coverage, TransferCurve
from rfmodel.cards.fitted.scoring import stored_scores
from rfmodel.compact.cores import KINDS, CompactModel
from rfmodel.compact.scaling import ROOM, TERMS, Ranges, ScalingRule
from rfmodel.compact.transistor import Transistor
from rfmodel.scoring.scores import FITTED, LEFT_OUT, Error, Score, scores_of

if TYPE_CHECKING:
    from rfmodel.cards.compact.card import CompactCard

_VERSION_2_ROLES = {
    "the gate's capacitances": "charge",
    "the gate and substrate resistances": "network",
    "the channel's thermal noise": "noise",
}
"""Version 2 kept its guesses, as its errors, only in words."""
_VERSION_2_ERRORS = {
    "drain current": "current",
    "capacitance curves": "capacitance",
    "NFmin": "nfmin",
    "1/f": "flicker",
}


@dataclass(frozen=True)
class _Stored:
    transistor: CompactModel
    ranges: Ranges
    diffusion: float
    laws: dict[str, ScalingRule]
    guesses: tuple[str, ...]
    guessed_roles: tuple[str, ...] = ()
    roles: dict[str, str] = field(default_factory=dict)
    coverage: Coverage = field(default_factory=Coverage)
    measured: tuple[TransferCurve, ...] = ()

    def __post_init__(self) -> None:
        """Its names go into netlists."""
        is_plain = all(re.fullmatch(r"\w+", name, re.ASCII) for name in (*self.laws, *self.transistor.settings))
        if not is_plain or self.transistor.kind not in (*KINDS, "own"):
            raise ValueError("a name in its core is not plain")
        if not all(law.slopes.keys() <= TERMS.keys() for law in self.laws.values()) or min(self.ranges.least) <= 0:
            raise ValueError("its scaling rules are impossible")


def core_content(card: "CompactCard") -> Any:
    """As plain data."""
    transistor = card.transistor
    stored = _Stored(
        transistor.core,
        transistor.ranges,
        transistor.diffusion,
        dict(transistor.laws),
        card.unmeasured,
        card.guessed_roles,
        dict(card.roles),
        card.coverage,
        card.measured,
    )
    return msgspec.to_builtins(stored)


def card_fields(content: Mapping[str, Any], common: dict[str, Any]) -> dict[str, Any]:
    """All fields of the card, from the file's content and the fields that every kind has."""
    stored = msgspec.convert(content["core"], _Stored)
    if "scores" not in content:
        stored, common = _from_version_2(stored, common, content.get("accuracy", ()))
    return common | {
        "transistor": Transistor(stored.transistor, common["circuit"], stored.ranges, stored.diffusion, stored.laws),
        "unmeasured": stored.guesses,
        "guessed_roles": stored.guessed_roles,
        "roles": stored.roles,
        "coverage": stored.coverage,
        "measured": stored.measured,
    }


def _from_version_2(stored: _Stored, common: dict[str, Any], sentences: list[str]) -> tuple[_Stored, dict[str, Any]]:
    """It stated a band even without S-parameters, and of the other data's ranges only what was not swept."""
    at_rf = [device for device in common["devices"] if device.band.size]
    coverage = Coverage(
        vbs=(0.0, 0.0) if "the body effect" in stored.guesses else None,
        kelvin=(ROOM, ROOM) if "the dependence on temperature" in stored.guesses else None,
    )
    roles = tuple(_VERSION_2_ROLES[guess] for guess in stored.guesses if guess in _VERSION_2_ROLES)
    name = common["name"]
    scores = stored_scores(name, at_rf, [np.nan] * len(at_rf)) if at_rf else []
    scores += _scores_in_words(name, sentences)
    quantity = "current" if any(score.quantity == "current" for score in scores) else "s"
    scores += scores_of(name, LEFT_OUT, (Error(quantity, e, size) for size, e in common["left_out_errors"].items()))
    changes = {"band": common["band"] if at_rf else None, "scores": tuple(scores)}
    return replace(stored, guessed_roles=roles, coverage=coverage), common | changes


def _scores_in_words(name: str, sentences: list[str]) -> Iterator[Score]:
    for sentence in sentences:
        for start, quantity in _VERSION_2_ERRORS.items():
            if match := re.fullmatch(rf"{start}.*mean error: ([\d.]+) (%|dB)", sentence):
                yield Score(name, quantity, FITTED, float(match[1]), np.nan)
