"""The large-signal card between its biases and in amplifiers, beside the transistor that its data came from."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from rfmodel.cards.macro.loading import load_core
from rfmodel.cards.table.card import TableCard
from rfmodel.fit import fit_error
from rfmodel.formats import read_file
from rfmodel.scoring.currents import COUNTS_FROM
from rfmodel.scoring.scores import FITTED, LEFT_OUT
from rfmodel.simulators import ngspice
from validation.amplifiers import simulated
from validation.convergence import table_card
from validation.output import section, table
from validation.workspace import add_ihp_kit, workspace, write_recipe

TITLE = "The large-signal card"
SETS = ("sg13g2", "kits/ihp")
_SIZES = (16, 4), (8, 4), (32, 4), (16, 2), (16, 8)  # fingers, and their width in microns
_AMPLIFIERS = "common_source", "choked_stage", "cascode", "source_follower", "common_gate", "tuned_lna"
_FORCED = ["dispersion", "leads"]


def run(data: Path, output: Path) -> str:
    folder = workspace(data, output)
    cards = {size: _card(folder, *size, []) for size in _SIZES}
    forced = {size: _card(folder, *size, _FORCED) for size in _SIZES[:3]}
    rows = (
        [_label(size), *(f"{error:.2f}" for card in (cards[size], forced[size]) for error in _s_errors(card, FITTED))]
        for size in forced
    )
    return section(
        TITLE,
        "Simulated data (`sg13g2`). The estimate between biases, beside the true errors there, in percent:",
        table(["Grid", "Errors", "Current, mean", "S, mean", "S, worst"], _estimates(cards[_SIZES[0]], data)),
        "The error in S at the fitted biases, in percent, without and with dispersion and leads forced on the fit:",
        table(["Size", "Mean", "Worst", "Mean, forced", "Worst, forced"], rows),
        *_in_amplifiers(folder, cards),
    )


def _label(size: tuple[int, int]) -> str:
    return f"{size[0]} x {size[1]} um"


def _card(folder: Path, fingers: int, width: int, extras: list[str]) -> TableCard:
    keys = {
        "model": "bulk",
        "device": {"fingers": fingers, "finger_width": f"{width} um", "length": "130 nm"},
        "deembed": {"method": "open-short", "open": "data/sg13g2/open.s2p", "short": "data/sg13g2/short.s2p"},
        "circuit": {"extras": extras},
        "measurement": [{"file": f"data/sg13g2/nf{fingers}_w{width}.mdm"}],
    }
    return table_card(write_recipe(folder / "sg13g2-table.toml", keys))


def _s_errors(card: TableCard, on: str) -> tuple[float, float]:
    (score,) = (score for score in card.graded() if (score.quantity, score.on) == ("s", on))
    return score.mean, score.worst


def _estimates(card: TableCard, data: Path) -> Iterator[list[str]]:
    """The truth is `between.mdm`, whose biases lie on the lines of neither grid."""
    truth = read_file(data / "sg13g2/between.mdm").measurements
    vgs, vds, current = np.array([(m.vgs, m.vds, m.drain_current) for m in truth], float).T
    is_on = current > COUNTS_FROM * current.max()
    device = card.linear.default_device
    is_kept = (np.round(10 * device.biases) % 2 == 0).all(axis=1)
    thinned = replace(device, drain_current=np.where(is_kept, device.drain_current, np.nan))
    for grid, each in (("0.1 V", card), ("0.2 V", TableCard.make(replace(card.linear, devices=(thinned,))))):
        (in_current,) = (s.mean for s in each.graded() if (s.quantity, s.on) == ("current", LEFT_OUT))
        yield [grid, "estimated", *(f"{error:.2f}" for error in (in_current, *_s_errors(each, LEFT_OUT)))]
        in_s = fit_error(each.s_parameters(truth[0].frequency, vgs, vds), np.array([m.s for m in truth]))
        in_current = 100 * np.abs(each.drain_current(vgs, vds) / current - 1)[is_on].mean()
        yield [grid, "true", *(f"{error:.2f}" for error in (in_current, in_s.mean(), in_s.max()))]


def _in_amplifiers(folder: Path, cards: dict[tuple[int, int], TableCard]) -> list[str]:
    if not ngspice.has_osdi():
        return [f"The amplifiers are skipped: {ngspice.NO_OSDI}."]
    add_ihp_kit(folder)
    rows = []
    for (fingers, width), card in cards.items():
        size = f"w={fingers * width}u l=0.13u ng={fingers}"
        kit = load_core(folder / "ihp/cornerMOSlv.lib", "sg13_lv_nmos_rf", size, "mos_tt").core
        model, binaries, _ = ngspice.verilog_a(card.netlist("veriloga"), card.name)
        compiled = ngspice.Library(f"{model}.subckt card d g s b\nN1 d g s b {ngspice.COMPILED}\n.ends\n", binaries)
        for name in _AMPLIFIERS:
            true = simulated(name, kit.loadable(kit.library), f"{kit.device} {size}")
            ours = simulated(name, compiled, "card")
            errors = ours.gain_db - true.gain_db, ours.iip3_dbm - true.iip3_dbm
            rows.append([_label((fingers, width)), f"`{name}`", *(f"{error:+.2f}" for error in errors)])
    return [
        "The errors of `large_signal.va` in the amplifiers of `recipes/amplifiers.lib` at 5 GHz, against IHP's kit:",
        table(["Size", "Circuit", "Gain (dB)", "IIP3 (dB)"], rows),
    ]
