"""Netlists in decks that know nothing of rfmodel's own bench."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from rfmodel.cards.laws.law import Law, Term
from rfmodel.circuit import PINS, Capacitor, Conductance, Resistor, Transconductance, noise_waves, s_parameters
from rfmodel.extraction.results import Estimate
from rfmodel.messages import InputError
from rfmodel.printing.dialects import FORMATS
from rfmodel.printing.templating import template
from tests import decks
from tests.cards.made_up import FET, NOISE, grid, make_card, patch
from tests.circuit.test_engine import random_circuit, seeds

F = np.array([1e8, 9e9, 4e10])
REGIONS = (patch(0, 0), patch([0.2, 0.5, 0.9], 1), patch(-1, range(6)), *(patch(k / 7, 2 + k / 9) for k in range(36)))


def in_ngspice(card, parameters="", more=()):
    return decks.s_parameters([card.netlist(), f"X1 d g 0 0 {card.name} {parameters}", *more], ("g", "d"), F)


def in_engine(card, *bias, **rest):
    return s_parameters(card.circuit.seen_from("g", "d"), card.clamped_values(*bias, **rest), F)[0]


def assert_close(found, expected, limit=1e-7):
    np.testing.assert_allclose(found, expected, rtol=0, atol=limit)


@settings(max_examples=40)
@given(seeds)
def test_random_circuits_agree_with_the_engine(seed):
    circuit, values, _ = random_circuit(seed)
    pin = dict(zip(circuit.ports, PINS, strict=False))
    elements = {
        replace(
            e, **{key: pin.get(node, node) for key, node in vars(e).items() if key in ("a", "b", "plus", "minus")}
        ): 0
        for e in circuit.elements
    }
    card = make_card(elements, values=values)
    # A loop of inductors has no operating point.
    body = [card.netlist(), "X1 d g s b dut", ".option noopac"]
    assert_close(decks.s_parameters(body, pin.values(), F), s_parameters(circuit, values, F), 1e-6)


@pytest.mark.parametrize("rows, columns", [(1, 3), (2, 1), (3, 4), (5, 6), (17, 13)])
@pytest.mark.parametrize("vgs, vds", [(0.37, 0.21), (-0.4, 0), (-3, 9), (1.2, 0.9)])
def test_laws_over_bias_with_clamping(rows, columns, vgs, vds):
    card = make_card(FET, grid(rows, columns))
    assert_close(in_ngspice(card, f"vgs={vgs} vds={vds}"), in_engine(card, vgs, vds))


@pytest.mark.parametrize("vgs, vds", [(0, 0), (0.3, 1), (0.1, 0.5), (-0.8, 2.5), (3, 4.33), (-0.5, 0), (9, 9)])
def test_the_nearest_region_is_used_and_the_first_wins_a_tie(vgs, vds):
    card = make_card(FET, REGIONS)
    assert_close(in_ngspice(card, f"vgs={vgs} vds={vds}"), in_engine(card, vgs, vds))


def test_sizes_defaults_and_pads():
    card = make_card(FET, grid(5, 4), family=True)
    assert_close(in_ngspice(card), in_engine(card, *card.default_bias))
    found = in_ngspice(card, "vgs=0.3 vds=0.5 fingers=11 finger_width=5.5u pads=0")
    assert_close(found, in_engine(card, 0.3, 0.5, fingers=11, finger_width=5.5e-6, pads=False))
    found = in_ngspice(card, "vgs=0.3 vds=0.5 fingers=99 finger_width=0.1u")
    assert_close(found, in_engine(card, 0.3, 0.5, fingers=32, finger_width=2e-6))


def test_other_instances_cards_and_global_parameters_do_not_interfere():
    card, other = make_card(FET, grid(5, 4)), make_card(FET | NOISE, grid(4, 6), name="other")
    more = [
        other.netlist(),
        ".param vgs=0.1 vds=0.9 pads=0 gm_S=7 wg0=3",
        "X2 d2 g2 0 0 dut vgs=1 vds=0.2",
        "X3 d3 g3 s3 b3 other",  # with every pin floating
    ]
    assert_close(in_ngspice(card, "vgs={vgs} vds=0.4", more), in_engine(card, 0.1, 0.4))


@pytest.mark.parametrize("ohms", [0, 1e-13, 1e-10, 9e-7, 1e-5, 2e-4])
def test_tiny_resistances_are_exact_in_a_device_of_high_gain(ohms):
    card = make_card(values={"Rs": ohms, "Rg": ohms, "Rd": ohms, "gm": 3.0, "tau": 0.0})
    assert_close(in_ngspice(card), in_engine(card, 0, 0))


def test_noise_with_a_resistor_that_may_vanish_and_noiseless_negative_conductance():
    card = make_card(FET | NOISE, grid(2, 2), values={"gds": -1e-3})
    ri = Law((Term((0, 0), (np.array([[0.0, 0], [40, 40]]),)),), floor=1e-6)
    card = replace(card, laws=replace(card.laws, by_name={**card.laws.by_name, "Ri": ri}))
    waves = noise_waves(card.circuit.seen_from("g", "d"), card.clamped_values(1, 1), F)[0]
    found = decks.output_noise([card.netlist(), "X1 d g 0 0 dut vgs=1 vds=1"], ("g", "d"), F)
    assert "gyrator" in card.netlist()
    np.testing.assert_allclose(found, np.einsum("fii->fi", waves).real, rtol=2e-5)


def test_names_that_differ_only_in_case_or_are_reserved_stay_apart():
    elements = {
        Resistor("Rg", "g", "gnd"): 7.0,
        Resistor("rg", "gnd", "GND"): 9.0,
        Capacitor("Cm", "GND", "s"): 1e-13,
        Capacitor("cm", "GND", "D"): 2e-14,
        Resistor("temper", "D", "d"): 3.0,
        Conductance("vgs", "d", "s"): 1e-3,
        Transconductance("gm", "D", "s", "GND", "s", delay="tau"): 0.05,
        Transconductance("GM", "D", "s", "gnd", "s", delay="tau"): 0.01,
    }
    card = make_card(elements)
    assert_close(in_ngspice(card), in_engine(card, 0, 0))


def test_a_transient_settles_at_the_dc_gain():
    body = [
        make_card(values={"Rs": 0, "Rd": 0}).netlist(),
        "X1 d g 0 0 dut",
        "Vg g 0 pulse(0 1 0 10p 10p 1 2)",
        "Rl d 0 250",
    ]
    volts = decks.ngspice(body, ["tran 1p 1n", "wrdata out v(d)"], 1)
    assert volts[-1, 0] == pytest.approx(-0.06 / 8e-3, rel=1e-4)


def test_the_header_states_what_the_card_is():
    card = make_card(FET, grid(5, 4), family=True)
    devices = tuple(replace(d, estimates={**d.estimates, "Rs": Estimate(1.3, 5.0, "ohm")}) for d in card.devices)
    head = " ".join(line[2:] for line in replace(card, devices=devices).netlist().split("\n\n")[0].splitlines())
    for words in (
        "vgs -0.4 V to 1.2 V",
        "clamped",
        "fingers 8 to 32, finger_width 2 um to 8 um",
        "100 MHz to 40 GHz",
        "S-parameters 0.50 and 0.50 % (good)",
        "Not determined by the data: Rs.",
        "channel noise is not modelled",
        "all-pass of order",
    ):
        assert words in head
    assert "channel noise is modelled" in make_card(FET | NOISE).netlist()


@pytest.mark.parametrize("format", FORMATS)
def test_a_users_text_stays_in_comments(format):
    def statements(card):
        return [line for line in card.netlist(format).splitlines() if not re.match(r"\s*(\* |// )", line)]

    card = make_card()
    hostile = replace(card, model="x\n.control\r*#echo hi\x0c`include {a} \\\u2028.endc */ " + "\\" * 300)
    assert statements(hostile) == statements(card)
    assert not any(line.endswith("\\") for line in hostile.netlist(format).splitlines())


@pytest.mark.parametrize("name", ["a b", "a\n.control", "1a", "", "gnd", "Resistor", "\N{MICRO SIGN}"])
def test_bad_names_are_refused(name):
    with pytest.raises(InputError, match="cannot name a subcircuit"):
        make_card(name=name).netlist()


def test_a_misspelt_format_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'spectre'"):
        make_card().netlist("specter")


def test_hspice_lines_stay_short():
    for patches in (grid(51, 25), REGIONS):
        assert max(map(len, make_card(FET, patches, family=True).netlist("hspice").splitlines())) < 1024


def test_only_pages_are_escaped():
    environment = template("ngspice/card.j2").environment
    assert environment.autoescape("report/page.html.j2") and not environment.autoescape("ngspice/card.j2")
