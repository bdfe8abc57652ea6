"""A card's interpolation over bias and its scaling rules as formulas: what `FittedCard.clamped_values` computes.

A surface is one long sum over all its coefficients, whose weights are zero but for four on each axis. No dialect
has arrays in common with the others, and ngspice's time grows with the square of the number of parameters but only
in proportion to their length.
"""

from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import measured_values
from rfmodel.cards.laws.law import SAME_BIAS, Law, Term
from rfmodel.cards.laws.spline import Spline
from rfmodel.printing.formulas import Formulas, choice, clamp, number, operand, polynomial, product


class LawWriter:
    """A card's `PrintedValues`. It defines what the laws share (sizes, weights, the patch) when first needed."""

    def __init__(self, card: FittedCard, formulas: Formulas) -> None:
        self._card, self._formulas = card, formulas
        self._weights: dict[tuple[str, Spline], list[str]] = {}
        self._patch = ""
        self._sizes = self._relative_sizes() if card.is_family else ("", "")

    @property
    def units(self) -> dict[str, str]:
        return self._card.circuit.units

    def constant(self, name: str) -> float | None:
        return None if name in self._card.pads else self._card.laws.by_name[name].constant

    def least(self, name: str) -> float:
        return 0.0 if name in self._card.pads else float(measured_values(self._card)[name].min())

    def expression(self, name: str) -> str:
        law = self._card.laws.by_name[name]
        value = self._varying(law) if law.constant is None else number(law.constant)
        return f"pads*({value})" if name in self._card.pads else value

    def _varying(self, law: Law) -> str:
        value = self._formulas.total([self._term(term) for term in law.terms], "\n")
        lead = self._powers(law.lead)
        if law.knee:
            value = product(number(law.knee), lead, f"sinh({value})")
        elif lead:
            value = f"{lead}*({value})"
        return f"max({operand(law.floor)}, {value})" if np.isfinite(law.floor) else value

    def _term(self, term: Term) -> str:
        size = self._powers(term.powers)
        if not isinstance(term.coefficients, tuple):
            return product(number(term.coefficients), size)
        surfaces = [self._surface(k, table) for k, table in enumerate(term.coefficients)]
        if len(surfaces) > 1:
            patch = self._nearest_patch()
            surfaces = [self._formulas.total((choice(f"{patch} == {k}", s) for k, s in enumerate(surfaces)), "\n")]
        return f"{size}*({surfaces[0]})" if size else surfaces[0]

    def _surface(self, index: int, table: Real) -> str:
        """A row of the table on each line, one row a node of vgs."""
        patch = self._card.laws.patches[index]
        along_vgs, along_vds = self._basis("vgs", patch.vgs), self._basis("vds", patch.vds)
        if len(along_vgs) == 1 or len(along_vds) == 1:
            return self._weighted(table.ravel(), max(along_vgs, along_vds, key=len))
        rows = [f"{weight}*({self._weighted(row, along_vds)})" for weight, row in zip(along_vgs, table, strict=True)]
        return "\n" + self._formulas.total(rows, "\n")

    def _weighted(self, row: Real, weights: Sequence[str]) -> str:
        return self._formulas.total(product(number(c), w) for c, w in zip(row.tolist(), weights, strict=True))

    def _powers(self, powers: tuple[float, float]) -> str:
        return "*".join(
            size if power == 1 else self._formulas.dialect.power.format(size, operand(power))
            for size, power in zip(self._sizes, powers, strict=True)
            if size and power
        )

    def _relative_sizes(self) -> tuple[str, ...]:
        default = self._card.default_size
        sizes = {"fingers": default.fingers, "finger_width": default.finger_width}
        return tuple(
            self._formulas.define(f"{name}_ratio", f"{clamp(name, *limits)}/{number(value)}") if value else ""
            for (name, value), limits in zip(sizes.items(), self._card.size_range, strict=True)
        )

    def _basis(self, bias: str, spline: Spline) -> list[str]:
        if len(spline.nodes) > 1 and (bias, spline) not in self._weights:
            self._weights[bias, spline] = self._define_basis(bias, spline)
        return self._weights.get((bias, spline), [""])

    def _define_basis(self, bias: str, spline: Spline) -> list[str]:
        define, total = self._formulas.define, self._formulas.total
        kind = "Hermite" if spline.stride > 1 else "B-spline"
        remark = f"{kind} weights for {bias} = {', '.join(f'{node:g}' for node in spline.nodes)}"
        x = define(f"{bias}_clamped", clamp(bias, spline.nodes[0], spline.nodes[-1]), remark)
        starts = spline.breaks[:-1].tolist()
        if len(starts) == 1:
            offset = define(f"d{bias}", f"{x} - {operand(starts[0])}")
            return [
                define(f"w{bias[1]}{k}", polynomial(row.tolist(), offset)) for k, row in enumerate(spline.pieces[0])
            ]
        piece = define(f"{bias}_piece", total(choice(f"{x} >= {operand(start)}", "1.0") for start in starts[1:]))
        start = total(choice(f"{piece} == {k}", number(start)) for k, start in enumerate(starts))
        offset = define(f"d{bias}", f"{x} - ({start})")
        return [
            define(
                f"w{bias[1]}{node}",
                total(
                    (
                        choice(
                            f"{piece} == {k}", polynomial(spline.pieces[k, node - spline.stride * k].tolist(), offset)
                        )
                        for k in range(len(starts))
                        if 0 <= node - spline.stride * k <= spline.degree
                    ),
                    "\n",
                ),
            )
            for node in range(spline.count)
        ]

    def _nearest_patch(self) -> str:
        if not self._patch:
            define, least = self._formulas.define, self._formulas.least
            gaps = [
                define(
                    f"gap{k}",
                    f"{_gap('vgs', patch.vgs)} + {_gap('vds', patch.vds)}",
                    "" if k else "How far the bias is from each measured region. The nearest one is used",
                )
                for k, patch in enumerate(self._card.laws.patches)
            ]
            near = define("gap_least", f"{least(gaps)} + {number(SAME_BIAS)}")
            self._patch = define(
                "region",
                least([choice(f"{gap} <= {near}", number(k), number(len(gaps))) for k, gap in enumerate(gaps)]),
            )
        return self._patch


def _gap(bias: str, spline: Spline) -> str:
    return f"abs({bias} - {clamp(bias, spline.nodes[0], spline.nodes[-1])})"
