"""Netlists as people and schematic editors write them, and as rfmodel prints them."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rfmodel.cards.kinds import load_card
from rfmodel.circuit import PINS, Capacitor, Circuit, Leakage, Resistor, SkinLoss, Transconductance, s_parameters
from rfmodel.extraction.own_circuit import MOST_ELEMENTS, read_own_circuit
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError
from rfmodel.models import model_named
from rfmodel.printing.plain import plain_netlist
from tests import decks, devices
from tests.conftest import ROOT
from tests.extraction.test_channel_noise import noisy
from tests.models.test_custom import F, recipe

BASE = ".subckt x d g s b\nRg g gi 10\nCgs gi s 50f\nGm d s gi s 40m\n{}\n.ends\n"


def read(lines, before=""):
    return read_own_circuit(before + BASE.format(lines), "x.cir")


def s_of(netlist, **changes):
    return s_parameters(netlist.circuit.seen_from("g", "d"), {**netlist.starts, **changes}, F).reshape(len(F), 2, 2)


@pytest.mark.parametrize(
    "lines, before",
    [
        ("R1 d s 300 m=1 tc1=0.0 tc2=0\nC1 gi d 10f ic=0", ""),
        ("G1 d s (gi,s) 2m\nR1 d s r = 12000000mil", ""),
        ("C1 gi d {c1 / 4}\nC2 d s 'c0*2'", ".param c1 = {c0 + c0}\n.param c0=20f\n"),
        (".param r=200\nR1 d s {half(r)}", ".param r=7\n.func half(x) {x/2}\n"),
        ("* fixed: k\nR1 d s {k*r}\nC1 d s {sqrt(k)*1f}", ".param k=9 r=40\n"),
    ],
)
def test_the_circuit_is_ngspices(lines, before):
    expected = decks.s_parameters([before + BASE.format(lines), "X1 d g 0 0 x"], ("g", "d"), F)
    netlist = read(lines, before)
    np.testing.assert_allclose(s_of(netlist), expected, atol=1e-9)
    assert not netlist.notices


def test_what_schematic_editors_add():
    netlist = read("R1 d Net-(R1-Pad2) 4k7\nC1 Net-(R1-Pad2) s 2p2 Rser=0")
    np.testing.assert_allclose(s_of(netlist), s_of(read("R1 d n 4700\nC1 n s 2.2p")), atol=1e-12)
    assert "4k7 as 4.7k" in netlist.notices[0].text


def test_the_reference_fault(data):
    netlist = read_own_circuit((data / "faults/spice/exported.cir").read_text(), "exported.cir")
    assert netlist.starts == {"Rg": 10, "c0": 25e-15, "Cgd": 10e-15, "Gm": 0.04, "Rds": 300}


@pytest.mark.parametrize(
    "lines, cause",
    [
        ("C1 d s 1p Rser=2", "line 5: C1 must be written as .* without rser"),
        ("R1 d s 5 m=2", "without m"),
        (".param a=1 c=2\nR1 d s {a+c}", "line 6: R1 must be in proportion to one fitted .param"),
        (".param a=1\nR1 d s {a+5}", "in proportion"),
        (".param Rg=3\nR1 d s {Rg}", "Rg stands for two values"),
        (".include values.inc\nR1 d s {r}", r"line 6: 'r' is not defined; x.cir, line 5: \.include is not followed"),
        ("G1 d s gi s 1m5", "not a number"),
        ("* tied: R1 R2", "line 5: a tie is written as"),
        ("\n".join(f"C{k} d s 1f" for k in range(1000)), f"has 1003 elements, but at most {MOST_ELEMENTS}"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(lines, cause):
    with pytest.raises(InputError, match=cause):
        read(lines)


@pytest.mark.parametrize(
    "lines, words",
    [
        ("* fixed: Rgg", "line 5: there is no 'Rgg' to fix; did you mean 'Rg'?"),
        (".param c=1f\nC1 d s {2*c}\n* Fixed: c1", "line 7: c1 is not fixed, since it follows c"),
        (".include more.cir", "line 5: .include is not followed"),
        ("* tied: R=5 Rx", "line 5: there is no element 'rx'"),
    ],
)
def test_what_has_no_effect_is_reported(lines, words):
    (notice,) = read(lines).notices
    assert notice.warning and words in notice.text


def test_the_warning_reaches_the_user(tmp_path, run):
    device = devices.Device("", (Measurement(F, s_of(read("")), 1.0, 1.0),), {}, {})
    status, text = run("extract", recipe(tmp_path, device, BASE.format("* fixed: Rgg")), "-o", tmp_path / "out")
    assert status == 0 and "no 'Rgg' to fix" in text


@pytest.mark.parametrize("start", [1, 0])
def test_a_printed_parameter_stays_one_parameter(start):
    """A skin loss and a leakage are each printed as several elements, and a resistance of zero as a short."""
    elements = (
        Resistor("Rg", "g", "gi"),
        Leakage("ggs", "gi", "s"),
        Capacitor("Cgs", "gi", "s"),
        Transconductance("gm", "di", "s", "gi", "s"),
        SkinLoss("Rskin", "d", "di", 3e10),
        Resistor("Rds", "di", "s"),
    )
    circuit, values = Circuit(elements, PINS), {"Rg": 0, "ggs": 1e-3, "Cgs": 1e-13, "gm": 0.04, "Rskin": 2, "Rds": 300}
    values |= {"ggs": start * values["ggs"], "Rskin": start * values["Rskin"]}
    netlist = read_own_circuit(plain_netlist("x", circuit, values, []), "x.cir")
    assert netlist.starts.keys() - netlist.held == values.keys() and not netlist.notices
    assert netlist.circuit.units["ggs"] == "S"
    moved = {"Rg": 4.0, "ggs": 3e-3, "Rskin": 5.0}
    expected = s_parameters(circuit.seen_from("g", "d"), values | moved, F).reshape(len(F), 2, 2)
    np.testing.assert_allclose(s_of(netlist, **moved), expected, atol=1e-8)


def test_printed_noise_is_fitted_again():
    """The data have half the channel noise that the netlist was printed with, which no added source could give."""
    quiet = replace(devices.lone_fet(devices.HEMT, F, 1e-5), by_bias={(-1.5, 10.0): {}})
    device = noisy(quiet, devices.FET, "di", "si", induced=True)
    card = load_card(ROOT / "tests/stored/v1/noise.json")
    text = plain_netlist("x", card.circuit, devices.HEMT | {"Gch": 0.12, "tau_ig": 1e-13, "Kig": 1e-26}, [])
    estimates = model_named("custom").extract(replace(device.job(), circuit=read_own_circuit(text, "x"))).estimates
    assert "R_Gch" in text and "R_Gch" not in estimates
    assert estimates["Gch"].value == pytest.approx(0.06, rel=0.02)
    assert estimates["tau_ig"].value == pytest.approx(0.3e-12, rel=0.05, abs=0)


PIECES = ["R1 ", "C2 ", "G3 ", "T4 ", "K5 ", "E6 ", "V7 ", "L8 ", ".param ", "* tied: ", "* fixed: ", "* noise: ", "Rg"]
PIECES += [
    *"\n\n=(){}',*-",
    "d s ",
    "gi s ",
    "p",
    "p=2 ",
    "0 ",
    "5 ",
    "1k5 ",
    "{p} ",
    "td=",
    "z0=",
    "f=",
    "m=",
    "1e59 ",
]


@settings(max_examples=500)
@given(st.lists(st.sampled_from(PIECES), max_size=14))
def test_any_text_gives_a_circuit_or_a_message(pieces):
    with contextlib.suppress(InputError):
        netlist = read("".join(pieces), ".param p=3\n")
        assert netlist.circuit.units.keys() == netlist.starts.keys()
