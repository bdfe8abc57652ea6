"""Kwon et al.: Cjd and Rsub from the off state against drain bias and size, and the macro model."""

from pathlib import Path

import numpy as np

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.macro.card import MacroCard
from rfmodel.cards.macro.simulation import core_admittance
from rfmodel.extraction.direct import middle
from rfmodel.fit import fit_error
from rfmodel.formats import read_file
from rfmodel.measurement.parameters import s_to_y, y_to_s
from validation.output import panels, save, section, table
from validation.sets import TRUTH_COLUMNS, extracted_once, predicted, truth_rows

TITLE = "Kwon: the substrate from the off state, and the macro model"
SETS = ("sg13g2", "sky130")


def run(data: Path, output: Path) -> str:
    return section(TITLE, *_trends(data, output), *_macro(data, output))


def _trends(data: Path, output: Path) -> list[str]:
    fit = extracted_once(data / "sg13g2" / "family.toml")
    figure, (junction, substrate) = panels(1, 2)
    rows = []
    for device, comparisons in zip(fit.card.devices, fit.comparisons, strict=True):
        off = np.flatnonzero(device.vgs == device.vgs.min())
        curves = {comparison.bias: comparison.curves for comparison in comparisons}
        cjd, rsub = device.estimates["Cjd"], device.estimates["Rsub"]
        (line,) = junction.plot(device.vds[off], 1e15 * np.asarray(cjd.value)[off], label=device.label)
        junction.plot(device.vds[off], 1e15 * np.asarray(cjd.direct)[off], "o", color=line.get_color(), mfc="none")
        substrate.plot(device.vds[off], [middle(curves[int(k)]["Rsub"]) for k in off], "o", mfc="none")
        substrate.axhline(float(rsub.value), color=line.get_color())
        capacitances = (1e15 * float(np.asarray(c)[k]) for k in off[[0, -1]] for c in (cjd.direct, cjd.value))
        rows.append([device.label, float(rsub.direct), float(rsub.value), float(rsub.sigma), *capacitances])
    junction.set(xlabel="vds (V)", ylabel="Cjd (fF)", ylim=(0, None))
    substrate.set(xlabel="vds (V)", ylabel="Rsub (ohm)", ylim=(0, None))
    junction.legend(fontsize="x-small", ncols=2)
    ends = [f"Cjd at {end} vds, {kind} (fF)" for end in ("zero", "the greatest") for kind in ("direct", "refined")]
    return [
        "Simulated data from a foundry card (`sg13g2`, five sizes). As in the paper, Cjd falls with the drain bias "
        "and Rsub hardly changes. The direct values are from its equations 1 and 2, on Y22 + Y12. "
        "They leave out Cgb, which makes their Rsub too high by a factor of about 1 + Cgb / Cjd.",
        table(["Device", "Rsub, direct (ohm)", "Refined", "Standard error", *ends], rows),
        save(figure, output, "kwon_trends", "Direct (circles) and refined (lines) against the drain bias"),
    ]


def _macro(data: Path, output: Path) -> list[str]:
    card = extracted_once(data / "sky130" / "recipe.toml").card
    unseen = read_file(data / "sky130" / "between.mdm").measurements
    traces = [(m, _bare_core(card, m.vgs, m.vds, m.frequency), predicted(card, m)) for m in unseen]
    figure, axes = panels(2, 4)
    m, bare, macro = traces[-1]
    for panel, (part, i, j) in zip(axes, np.ndindex(2, 2, 2), strict=True):
        for s, style, label in ((m.s, "o", "data"), (bare, "--", "the bare core"), (macro, "-", "the macro")):
            y = 1e3 * s_to_y(s)[:, i, j]
            panel.plot(m.frequency / 1e9, (y.real, y.imag)[part], style, markevery=0.08, mfc="none", label=label)
        panel.set(xlabel="frequency (GHz)", ylabel=f"{('Re', 'Im')[part]} Y{i + 1}{j + 1} (mS)")
    axes[0].legend()
    return [
        "The macro model around a BSIM4 core, on simulated data from a foundry card (`sky130`):",
        table(TRUTH_COLUMNS, truth_rows(card, data / "sky130")),
        "Fit errors at biases that were never fitted:",
        table(
            ["vgs (V)", "vds (V)", "The bare core (%)", "The macro (%)"],
            ([m.vgs, m.vds, *(float(fit_error(s, m.s)) for s in both)] for m, *both in traces),
        ),
        save(figure, output, "kwon_macro", f"Y-parameters at vgs = {m.vgs:g} V, vds = {m.vds:g} V"),
    ]


def _bare_core(card: ModelCard, vgs: float | None, vds: float | None, frequency: np.ndarray) -> np.ndarray:
    assert isinstance(card, MacroCard)
    drain_first = core_admittance(card.core, vgs or 0, vds or 0, frequency)[0, :, :2, :2]
    return y_to_s(drain_first[:, ::-1, ::-1])
