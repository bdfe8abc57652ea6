"""A BSIM3 transistor behind gate and body resistors, swept by ngspice: the outside answer for large-signal cards."""

import tempfile
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from rfmodel.cards.table.fitting import large_signal_of
from rfmodel.files import write_files
from rfmodel.formats import format_as
from rfmodel.measurement import Measurement
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs
from tests import decks

FREQUENCY = np.linspace(1e9, 20e9, 20)
GRID = tuple(product(np.linspace(0, 1.8, 10).round(6).tolist(), np.linspace(0, 1.8, 10).round(6).tolist()))
BETWEEN = tuple(product((0.7, 0.9, 1.5), (0.3, 0.9, 1.7)))


def bsim(polarity=1):
    """Lines that define the subcircuit ``truth``."""
    kind, mobility = ("nmos", 300) if polarity > 0 else ("pmos", 90)
    return [
        f".model core {kind} level=49 version=3.3.0 tox=4e-9 vth0={0.45 * polarity} k1=0.55 u0={mobility} vsat=9e4",
        "+ rdsw=200 cgso=3e-10 cgdo=3e-10 cj=1e-3 cjsw=2e-10 capmod=2 xpart=0",
        ".subckt truth d g s b",
        "Rg g gi 8",
        "Rb bi b 80",
        "M1 d gi s bi core w=5u l=0.18u ad=1p as=1p pd=6u ps=6u m=12",
        ".ends",
    ]


def sweep(definition, name, biases, frequency=FREQUENCY, source=0.0, parameters=""):
    """The drain current and S of a subcircuit at each bias, with source and body at the voltage ``source``."""
    body = [*definition, f"X1 d g s s {name} {parameters}", f"Vs s 0 {source}", "Vg g s 0 ac 0", "Vd d s 0 ac 0"]
    span = f"lin {len(frequency)} {frequency[0]} {frequency[-1]}"
    dc, ac = [], []
    for vgs, vds in biases:
        setting = [f"alter Vg dc={vgs}", f"alter Vd dc={vds}"]
        dc += [*setting, "op", "wrdata out i(Vd)", "destroy all"]
        ac += setting
        for gate in (1, 0):
            ac += [f"alter @Vg[acmag]={gate}", f"alter @Vd[acmag]={1 - gate}", f"ac {span}"]
            ac += ["wrdata out i(Vg) i(Vd)", "destroy all"]
    current = -decks.ngspice(body, ["set num_threads=1", *dc], 1, 27)[:, 0]
    rows = decks.ngspice(body, ["set num_threads=1", *ac], 4, 27)
    y = -50 * (rows[:, 0::2] + 1j * rows[:, 1::2]).reshape(len(biases), 2, len(frequency), 2).transpose(0, 2, 3, 1)
    return current, np.linalg.solve(np.eye(2) + y, np.eye(2) - y)


@cache
def measured(polarity=1):
    """With an analyser's noise."""
    biases = polarity * np.array(GRID) + 0.0
    current, s = sweep(bsim(polarity), "truth", biases)
    s = s + 1e-4 * np.random.default_rng(0).standard_normal((*s.shape, 2)).view(complex)[..., 0]
    return tuple(
        Measurement(FREQUENCY, own, *map(float, facts)) for own, *facts in zip(s, *biases.T, current, strict=True)
    )


def write_recipe(folder, measurements, model="bulk"):
    recipe = f'name = "dut"\nmodel = "{model}"\n[[measurement]]\nfile = "sweep.mdm"\n'
    write_files(format_as(list(measurements), folder / "sweep.mdm") | {folder / "recipe.toml": recipe})
    return folder / "recipe.toml"


def card_of(measurements, model="bulk"):
    with tempfile.TemporaryDirectory() as folder:
        return extract(read_inputs(write_recipe(Path(folder), measurements, model))).card


@cache
def fitted(polarity=1):
    """The small-signal card, and the large-signal one."""
    card = card_of(measured(polarity))
    return card, large_signal_of(card)
