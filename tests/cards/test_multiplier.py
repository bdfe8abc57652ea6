"""``m=`` is so many instances, and a size that a card cannot follow stops the simulator."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import rfmodel
from rfmodel.extraction.device import Size
from tests import decks
from tests.cards.made_up import make_card

STORED = Path(__file__).parents[1] / "stored" / "v1"
F = [1e9, 1e10]


@pytest.fixture(scope="module", params=["noise", "bsim-macro", "large-signal"])
def card(request):
    if request.param == "large-signal":
        card = rfmodel.load(STORED / "folders/build/model.json")
        return card.netlist(large_signal=True), f"{card.name}_ls", {"g": 0.8, "d": 1.0}
    card = rfmodel.load(STORED / f"{request.param}.json")
    return card.netlist(), card.name, {"g": 0.8, "d": 1.0} if request.param == "bsim-macro" else None


def behaviour(lines, bias):
    s = decks.s_parameters(lines, ("g", "d"), F, bias)
    feeds = [f"V{pin} v{pin} 0 {volts}\nL{pin} v{pin} {pin} 1" for pin, volts in (bias or {}).items()]
    ports = ["Cg g pg 1u", "Cd d pd 1u"]
    noise = decks.output_noise([*lines, *feeds, *ports], ("pg", "pd"), F)
    current = decks.ngspice([*lines, *feeds], ["op", "wrdata out i(vd)"], 1) if bias else 0
    return s, noise * 1e20, current


@pytest.mark.parametrize("uses", ["X1 d g 0 0 {0} m=2", ".subckt cell d g\nX1 d g 0 0 {0}\n.ends\nXc d g cell m=2"])
def test_two_copies(card, uses):
    text, name, bias = card
    two = behaviour([text, f"X1 d g 0 0 {name}", f"X2 d g 0 0 {name}"], bias)
    for found, expected in zip(behaviour([text, uses.format(name)], bias), two, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-6)


@pytest.mark.parametrize(
    "size", ["fingers=7", "finger_width=3u", "length=1u", "w=7u", "l=1u", "nf=7", "ad=1p", "ps=9u"]
)
def test_a_size_that_would_be_ignored_is_refused(card, size):
    text, name, bias = card
    with pytest.raises(AssertionError, match="cannot_be_changed"):
        decks.s_parameters([text, f"X1 d g 0 0 {name} {size}"], ("g", "d"), F, bias)


def test_verify_sees_an_element_that_is_not_multiplied(tmp_path):
    folder = shutil.copytree(STORED / "folders/build", tmp_path / "build")
    assert sum("may ignore m=" in notice.text for notice in rfmodel.verify(folder).notices) == 2
    (folder / "model.lib").write_text(rfmodel.load(folder / "model.json").netlist().replace(" m={m}", "", 1))
    (failed,) = (check for check in rfmodel.verify(folder).checks if not check.passed)
    assert "m=3" in failed.reason


def test_a_card_takes_its_own_size_by_the_usual_names_and_a_family_refuses_them():
    card = replace(make_card(), default_size=Size(3, 1.1e-6, 0.13e-6))
    own_size, default = ([card.netlist(), f"X1 d g 0 0 dut {size}"] for size in ("w=3.3u l=0.13u nf=3", ""))
    np.testing.assert_array_equal(*(decks.s_parameters(deck, ("g", "d"), F) for deck in (own_size, default)))
    with pytest.raises(AssertionError, match="nf_cannot_be_changed"):
        decks.s_parameters([make_card(family=True).netlist(), "X1 d g 0 0 dut nf=16"], ("g", "d"), F)
    with pytest.raises(AssertionError, match="fingers_is_impossible"):  # ngspice would take the card's own nf
        decks.s_parameters([make_card(family=True).netlist(), ".param nf=16", "X1 d g 0 0 dut fingers={nf}"], "gd", F)
    assert "does not follow w, l, nf, ad" in card.netlist("spectre")
