"""Mismatch (Pelgrom et al., 1989) and process variation, as formulas of a netlist.

ngspice and HSPICE draw a parameter that holds ``agauss`` again wherever it is used. So each draw is used in exactly
one other parameter, which keeps its value: once for each instance inside a subcircuit, and once for the run outside.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from math import sqrt

from rfmodel.printing.dialects import Dialect
from rfmodel.printing.formulas import Formula, Formulas, number

CORNER_SIGMAS = 3.0
"""The slow and the fast corner lie so many standard deviations of the process from typical."""
VTH_DRAW, CURRENT_DRAW = "mismatch_vth_draw", "mismatch_current_draw"
COPIES_PARAMETER = "mult"
"""Stands in for ``m`` where a subcircuit cannot read that."""


@dataclass(frozen=True)
class Mismatch:
    """For one device, sigma(Vth) = vth / sqrt(W L m) and sigma(Id) / Id = current / sqrt(W L m)."""

    vth: float = 0.0
    """In V m."""
    current: float = 0.0
    """In m."""

    def __bool__(self) -> bool:
        return bool(self.vth or self.current)

    def deviations(self, area: float, draws: Mapping[str, float]) -> tuple[float, float]:
        """Of the threshold and of the current's logarithm, for draws of known value and this whole gate area."""
        return self.vth * draws[VTH_DRAW] / sqrt(area), self.current * draws[CURRENT_DRAW] / sqrt(area)

    def define(self, formulas: Formulas, area: str) -> tuple[str, str]:
        """The formulas of `deviations`, for an ``area`` without its multiplier. A name is empty where there is none."""
        dialect, names = formulas.dialect, []
        root = f"sqrt({area}*{dialect.multiplier or COPIES_PARAMETER})"
        for draw, coefficient in ((VTH_DRAW, self.vth), (CURRENT_DRAW, self.current)):
            if coefficient and dialect.normal_draw:
                formulas.defined.append(Formula(draw, dialect.normal_draw))
            name = draw.removesuffix("_draw")
            names.append(formulas.define(name, f"{number(coefficient)}*{draw}/{root}") if coefficient else "")
        return names[0], names[1]

    def parameters(self, dialect: Dialect) -> dict[str, float]:
        """What a subcircuit must take for it, in every section alike."""
        return {COPIES_PARAMETER: 1.0} if self and not dialect.multiplier else {}

    def __str__(self) -> str:
        if not self:
            return "No mismatch: no coefficient was given, so its instances are alike in every section."
        vth = f"sigma(Vth) = {1e9 * self.vth:.4g} mV um / sqrt(W L m)" if self.vth else "none in Vth"
        current = f"sigma(Id)/Id = {1e8 * self.current:.4g} % um / sqrt(W L m)"
        return f"Mismatch of one device: {vth}; {current if self.current else 'none in the current factor'}."


def process_variable(library: str, polarity: int) -> str:
    """The parameter that holds the process of all transistors of one polarity, in sigmas towards slow."""
    return f"{library}_process_{'n' if polarity > 0 else 'p'}"


def with_draws(text: str, draws: Mapping[str, float]) -> str:
    """An ngspice library with known values in place of its random draws, which go by the end of their names."""

    def known(match: re.Match[str]) -> str:
        value = next(value for ending, value in draws.items() if match[1].endswith(ending))
        return f".param {match[1]}={number(value)}"

    return re.sub(r"(?m)^\.param (\w+_draw)=\{agauss\(0,1,1\)\}$", known, text)
