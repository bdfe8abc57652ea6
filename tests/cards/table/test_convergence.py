"""large_signal.lib in ordinary circuits with ngspice's default options, and what `verify` makes of one that aborts."""

import re
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rfmodel.cards.folder import verify_texts
from rfmodel.cards.table.card import TableCard
from rfmodel.simulators import ngspice, openvaf
from tests import decks
from tests.cards.table.bsim_sweep import bsim, fitted
from validation.examples import large_signal_example
from validation.ordinary_circuits import STEADY_STATES, TRANSIENTS, simulated

CIRCUITS = TRANSIENTS | STEADY_STATES


@cache
def card():
    return TableCard(*fitted())


@cache
def library():
    return ngspice.Library(card().netlist())


@pytest.mark.parametrize(
    "name",
    [
        "LC oscillator, uic",
        "sampler, slow",
        "inverter, ideal drive",
        "class E amplifier",
        "passive mixer",
        "current mirror",
    ],
)
def test_it_runs_and_swings_like_the_transistor_that_it_was_fitted_to(name):
    ours = simulated(CIRCUITS[name], card(), library(), "dut_ls")["out"].real
    true = simulated(CIRCUITS[name], card(), ngspice.Library("\n".join([*bsim(), ""])), "truth")["out"].real
    assert [ours.min(), ours.max()] == pytest.approx([true.min(), true.max()], abs=0.1 * np.abs(true).max())


def test_a_channel_at_rest_survives_femtosecond_steps():
    """No current flows, so the rounding errors of the charges must stay below ngspice's abstol."""
    body = [library().text, "X1 in gate held 0 dut_ls", "Vin in 0 0", "Vg gate 0 1.5", "Chold held 0 1p"]
    levels = 0.11, 0.23, 0.37, 0.52
    runs = [
        f"alter Vin {level}\ntran 0.1p 0.1n 0 50p\nlet last = v(held)[length(time) - 1]\nwrdata out last"
        for level in levels
    ]
    assert np.unique(decks.ngspice(body, runs, 1).round(6)) == pytest.approx(levels)


def aborting(table):
    """With a node that no step is short enough for, and which shows in no DC or AC analysis."""
    chatter = "Bchatter chatter 0 V=(time > 0 && V(chatter) < 0.5) ? 1 : 0\n"
    return {"large_signal.lib": table.netlist().replace(".ends", f"{chatter}.ends")}


def test_a_card_that_aborts_in_a_transient_fails():
    (failed,) = (check for check in verify_texts([card()], aborting(card())).checks if not check.passed)
    assert "transient" in failed.quantity and "too small" in failed.reason


def test_one_of_an_earlier_release_only_gets_a_warning():
    earlier = replace(card(), model=replace(card().model, format_version=2))
    verification = verify_texts([earlier], aborting(earlier))
    assert verification.passed
    assert any(notice.warning and "build again" in notice.text for notice in verification.notices)


@pytest.mark.skipif(not (ngspice.has_osdi() and openvaf.installed()), reason="needs OSDI and OpenVAF")
def test_ngspice_runs_the_verilog_a_of_a_card_named_like_one_of_its_own_devices():
    linear = fitted()[0].named("nmos")
    text = linear.netlist("veriloga")
    assert [check.passed for check in linear.check("model.va", text) if check.simulator == "ngspice"] == [True]
    altered = text.replace("ddt(", "1.01*ddt(", 1)
    assert [check.passed for check in linear.check("model.va", altered) if check.simulator == "ngspice"] == [False]


@pytest.fixture(scope="module")
def beside_the_demos_card(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    (text,) = large_signal_example().values()
    (folder / "large_signal.lib").write_text(text)
    return folder


@pytest.mark.parametrize("name, measure, expected", [("oscillator", "peak", 1.93), ("sampler", "held", 0.27)])
def test_the_reference_circuits_on_the_demos_card(data, beside_the_demos_card, name, measure, expected):
    deck = (data / "faults/circuits" / f"{name}.cir").read_text()
    done = subprocess.run(
        ["ngspice", "-b", "-n"], input=deck, cwd=beside_the_demos_card, capture_output=True, text=True, timeout=60
    )
    assert float(re.search(rf"(?m)^{measure} *= *(\S+)", done.stdout)[1]) == pytest.approx(expected, abs=0.01)
