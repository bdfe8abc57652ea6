"""How a compact model's parameters follow the layout. The netlists print exactly these rules."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import exp, log, sqrt
from typing import NamedTuple, Self

ROOM = 300.15
"""27 C, in kelvin."""
UNSTATED = 1.0
"""In place of a width or a length that nobody stated, which only a user's own model allows."""
REACH = 1.25
"""Beyond the measured sizes by this factor, the rules hold still, and only the model's own scaling goes on."""

TERMS = {
    "l": "short",
    "l_root": "sqrt(short)",
    "l2": "short*short",
    "w": "narrow",
    "w2": "narrow*narrow",
    "lw": "short*narrow",
    "w_root": "sqrt(narrow)",
    "lw_root": "short*sqrt(narrow)",
    "n": "log_n",
    "n2": "log_n*log_n",
    "log_w": "log_w",
    "log_w2": "log_w*log_w",
}
"""Each term of a rule, in the variables of `Ranges.variables`."""
_NEEDS = {"l": (1, 1, 2), "l_root": (1, 1, 4), "l2": (1, 1, 3), "w": (1, 2, 1), "w2": (1, 3, 1), "lw": (1, 2, 2)}
_NEEDS |= {"w_root": (1, 4, 1), "lw_root": (1, 3, 2)}
_NEEDS |= {"n": (2, 1, 1), "n2": (3, 1, 1), "log_w": (1, 2, 1), "log_w2": (1, 3, 1)}
"""How many finger counts, widths and lengths must have been measured for each."""


class Layout(NamedTuple):
    fingers: float
    finger_width: float
    length: float

    def __str__(self) -> str:
        width = "" if self.finger_width == UNSTATED else f"{1e6 * self.finger_width:.4g}um"
        length = "" if self.length == UNSTATED else f"_L{1e6 * self.length:.4g}um"
        return f"{self.fingers:g}x{width}{length}"

    @property
    def squares(self) -> float | None:
        """W / L, if both are known."""
        return None if UNSTATED in self[1:] else self.fingers * self.finger_width / self.length


@dataclass(frozen=True)
class Ranges:
    """The least and the greatest of each dimension."""

    least: Layout
    most: Layout

    @classmethod
    def of(cls, sizes: Sequence[Layout]) -> Self:
        return cls(*(Layout(*map(pick, zip(*sizes, strict=True))) for pick in (min, max)))

    def variables(self, size: Layout) -> tuple[float, float, float, float]:
        """short = Lmin / L and narrow = Wmin / W, then log_n = ln(fingers / least) and log_w = ln(W / Wmin)."""
        n, w, length = (
            min(max(value, low / REACH), high * REACH) / low
            for value, low, high in zip(size, self.least, self.most, strict=True)
        )
        return 1 / length, 1 / w, log(n), log(w)

    def terms(self, size: Layout) -> dict[str, float]:
        short, narrow, log_n, log_w = self.variables(size)
        of_channel = short, sqrt(short), short**2, narrow, narrow**2, short * narrow, sqrt(narrow), short * sqrt(narrow)
        return dict(zip(TERMS, (*of_channel, log_n, log_n**2, log_w, log_w**2), strict=True))


def supported_terms(sizes: Sequence[Layout]) -> set[str]:
    counts = [len(set(dimension)) for dimension in zip(*sizes, strict=True)] or [0, 0, 0]
    return {term for term, needs in _NEEDS.items() if all(map(int.__ge__, counts, needs))}


Monomial = tuple[float, float, float, float]
"""A coefficient, and the powers of the fingers, the finger width and the length."""


def lead_at(lead: Sequence[Monomial], size: Layout) -> float:
    return sum(c * size.fingers**n * size.finger_width**w * size.length**p for c, n, w, p in lead) if lead else 1.0


@dataclass(frozen=True)
class ScalingRule:
    """value + Σ slope term; or for what must stay positive, lead value exp(Σ slope term)."""

    value: float
    slopes: Mapping[str, float] = field(default_factory=dict)
    is_product: bool = False
    lead: tuple[Monomial, ...] = ()

    def at(self, size: Layout, terms: Mapping[str, float]) -> float:
        change = sum(slope * terms[term] for term, slope in self.slopes.items())
        return lead_at(self.lead, size) * self.value * exp(change) if self.is_product else self.value + change


def diffusions(fingers: float) -> tuple[float, float]:
    """How many the drain has, and how many the source, which is outside where the finger count is even."""
    return (fingers + 1) // 2, fingers // 2 + 1
