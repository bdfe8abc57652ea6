"""A made-up process, measured by ngspice."""

import numpy as np

import rfmodel
from rfmodel.simulators import ngspice

CARD = (
    ".model truth {kind} level=54 version=4.8.2 toxe=2.6n vth0={vth} u0=0.03 k1=0.42 k2=0 ndep=8e17 rdsw=220 vsat=9e4"
    " dvt0=2 dvt1=0.4 lpe0=60n k3=0 pscbe2=1e-20 eta0=0.05 dsub=0.35 etab=-0.02 {more}\n"
)
BIASES = [(g, d, b) for b in (0, -0.9) for d in (0.05, 0.9, 1.8) for g in np.arange(-0.4, 1.81, 0.1).round(3)]


def card(sign=1, more=""):
    return CARD.format(kind="nmos" if sign > 0 else "pmos", vth=0.45 * sign, more=more)


def pin_currents(library, instance, biases):
    """Into the drain, the gate and the body, ``[pin, bias]``. ``instance`` has ``{k}`` in its name and nodes."""
    body = [".option gmin=1e-15 abstol=1e-15 reltol=1e-6"]
    for k, (vgs, vds, vbs) in enumerate(biases):
        body += [instance.format(k=k), f"Vd{k} d{k} 0 {vds}", f"Vg{k} g{k} 0 {vgs}", f"Vb{k} b{k} 0 {vbs}"]
    (plot,) = ngspice.run(library, body, ["op"])
    return np.array([[-plot[f"i(v{pin}{k})"][0].real for k in range(len(biases))] for pin in "dgb"])


def true_currents(library, width, length, biases, options=""):
    return pin_currents(library, f"M{{k}} d{{k}} g{{k}} 0 b{{k}} truth w={width}u l={length}u {options}", biases)


def card_currents(fitted, width, length, biases):
    instance = f"X{{k}} d{{k}} g{{k}} 0 b{{k}} dut w={width}u l={length}u nf=1"
    return pin_currents(fitted.netlist(), instance, biases)


def write_device(folder, name, width, length, biases, currents):
    """The file, with as many of Id, Ig and Ib as are given; and its table for a recipe."""
    headings = ["Vgs (V)", "Vds (V)", "Vbs (V)", *("Id (A)", "Ig (A)", "Ib (A)")[: len(currents)]]
    rows = [",".join(f"{value:.7g}" for value in row) for row in np.hstack([biases, np.transpose(currents)])]
    (folder / f"{name}.csv").write_text("\n".join([",".join(headings), *rows]))
    return f'[[measurement]]\nfile = "{name}.csv"\nfinger_width = "{width} um"\nlength = "{length} um"\n'


def extract(folder, text):
    (folder / "recipe.toml").write_text(f'name = "dut"\nmodel = "compact"\n{text}')
    return rfmodel.extract(folder / "recipe.toml")


def said(fitted, words):
    return [notice.text for notice in fitted.notices if words in notice.text]
