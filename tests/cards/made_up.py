"""Cards made up for the tests of netlists, with no fit behind them."""

from dataclasses import replace
from functools import partial

import numpy as np

from rfmodel.cards.fitted.scoring import stored_scores
from rfmodel.cards.laws.law import SMALLEST_RESISTANCE, Law, Laws, Patch, Term
from rfmodel.cards.laws.spline import Spline
from rfmodel.cards.linear.card import LinearCard
from rfmodel.cards.macro.card import MacroCard
from rfmodel.circuit import (
    PINS,
    Block,
    Capacitor,
    Circuit,
    Conductance,
    Conductor,
    Inductor,
    Line,
    NoiseCurrent,
    Resistor,
    Transcapacitance,
    Transconductance,
)
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.results import Estimate

FET = {
    Capacitor("Cpg", "g", "s"): 2e-14,
    Inductor("Lg", "g", "g1"): 4e-11,
    Resistor("Rg", "g1", "gi"): 3.1,
    Resistor("Rd", "d", "di"): 2.2,
    Resistor("Rs", "si", "s"): 1.3,
    Capacitor("Cgs", "gi", "ch"): 1.5e-13,
    Resistor("Ri", "ch", "si"): 2.4,
    Capacitor("Cgd", "gi", "di"): 2.5e-14,
    Capacitor("Cds", "di", "si"): 3e-14,
    Conductance("gds", "di", "si"): 4e-3,
    Transconductance("gm", "di", "si", "gi", "ch", delay="tau"): 0.06,
    Transcapacitance("Cm", "di", "si", "gi", "si"): 8e-15,
}
NOISE = {
    NoiseCurrent("Gn", "di", "si", induces=("tn", "gi", "si")): 0.05,
    NoiseCurrent("Kg", "gi", "si", rising=True): 2e-26,
}
WELL = {
    Capacitor("Cbd", "bi", "di"): 9e-15,
    Transconductance("gmb", "di", "si", "bi", "si"): 5e-3,
    Line("Cwell", Conductor("bi", "b", "Rwell"), Conductor("sub", "0", "Rsub", "Csub")): 1e-13,
}
MACRO = {
    Resistor("Rg", "g", "gi"): 11.0,
    Resistor("Rsub", "bi", "b"): 60.0,
    Capacitor("Cgso", "gi", "s"): 7e-15,
    Capacitor("Cgdo", "gi", "d"): 5e-15,
    Block("core", ("d", "gi", "s", "bi")): None,
}
OTHERS = {"tau": 1.1e-12, "tn": 4e-13, "Rwell": 700.0, "Rsub": 1500.0, "Csub": 8e-15}
VARYING = ("Cgs", "Ri", "Cgd", "Cds", "gds", "gm", "tau", "Cm", "Rg", "Gn")
SIZES = (Size(16, 4e-6), Size(8, 4e-6), Size(32, 4e-6), Size(16, 2e-6), Size(16, 8e-6))


def patch(vgs, vds):
    return Patch(*(Spline(tuple(np.atleast_1d(axis).astype(float).tolist())) for axis in (vgs, vds)))


def grid(rows, columns):
    return (patch(np.linspace(-0.4, 1.2, rows), np.linspace(0, 1.1, columns) ** 1.5),)


def make_card(elements=FET, patches=None, family=False, values=None, **fields):
    """With ``patches``, the elements in VARYING get random tables around their value."""
    rng = np.random.default_rng(1)
    circuit = Circuit(tuple(elements), PINS)
    typical = OTHERS | {element.name: value for element, value in elements.items()} | (values or {})
    regions = patches or (patch(0.8, 1.2),)

    def tables(centre, width):
        return tuple(centre + width * rng.uniform(-1, 1, (len(p.vgs.nodes), len(p.vds.nodes))) for p in regions)

    def law(name, unit):
        value, floor = typical[name], SMALLEST_RESISTANCE if unit == "ohm" else -np.inf
        if not patches or name not in VARYING or "core" in typical:
            return Law((Term((0, 0), value),), lead=(1, 0.5) if family and unit == "F" else (0, 0))
        if name == "Ri":  # which reaches its floor
            return Law((Term((0, 0), tables(0, value)),), floor=floor)
        sizes = (Term((-1, 0), tables(0, 0.1)), Term((0, 1.5), tables(0, 0.05))) if family else ()
        return Law(
            (Term((0, 0), tables(1.5, 0.3)), *sizes), value / 2, (1, 1) if family and unit == "S" else (0, 0), floor
        )

    laws = Laws(regions, {name: law(name, unit) for name, unit in circuit.units.items()})
    vgs, vds = np.array([(g, d) for p in regions for g in p.vgs.nodes for d in p.vds.nodes]).T
    estimates = {name: Estimate(typical[name], abs(typical[name]) / 100, unit) for name, unit in circuit.units.items()}
    devices = tuple(
        Device("dut", size, vgs, vds, vgs * np.nan, np.full(len(vgs), 0.5), estimates)
        for size in (SIZES if family else (Size(),))
    )
    bias = float(vgs[len(vgs) // 2]), float(vds[len(vds) // 2])
    pads = ("Cpg",) if "Cpg" in typical else ()
    kind = partial(MacroCard, core=fields.pop("core")) if "core" in fields else LinearCard
    card = kind(
        name="dut",
        model="made-up",
        circuit=circuit,
        laws=laws,
        devices=devices,
        band=(1e8, 4e10),
        ports=("g", "d"),
        default_bias=bias,
        default_size=devices[0].size,
        pads=pads,
        scores=tuple(stored_scores("dut", devices, [np.nan] * len(devices))),
    )
    return replace(card, **fields)


def write_netlists(card, folder):
    folder.mkdir(exist_ok=True)
    for name, text in card.netlists().items():
        (folder / name).write_text(text)
    return folder
