"""``m=`` on an instance, which every card takes as so many instances in parallel."""

import re

from rfmodel.arrays import Complex
from rfmodel.measurement.parameters import s_to_y, y_to_s
from rfmodel.messages import Notice, warning

COPIES = 3
"""The multiplier with which netlists are checked."""


def takes_multiplier(text: str) -> bool:
    """False for a subcircuit of the first release. ngspice 39 needs it to declare ``m`` and to apply it."""
    definitions = re.findall(r"(?im)^\.subckt .*", text)
    return not definitions or any(re.search(r"(?i)\sm\s*=", line) and "pads" in line for line in definitions)


def multiplier_notices(file: str, text: str) -> list[Notice]:
    advice = "is from an earlier release, where ngspice may ignore m= on it; print or build it again before using m="
    return [] if takes_multiplier(text) else [warning(f"{file} {advice}")]


def in_parallel(s: Complex, copies: int) -> Complex:
    return s if copies == 1 else y_to_s(copies * s_to_y(s))
