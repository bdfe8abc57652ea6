import numpy as np
import pytest

from rfmodel import Card
from rfmodel.cards.macro.loading import load_core
from rfmodel.messages import InputError
from rfmodel.simulators import pyspice
from tests.cards.made_up import FET, MACRO, NOISE, grid, make_card

Circuit = pytest.importorskip("PySpice.Spice.Netlist").Circuit


def test_a_card_in_the_users_own_amplifier():
    card = make_card(FET, grid(5, 4), values={"Rs": 0, "Rd": 0})
    circuit = Circuit("amplifier")
    circuit.subcircuit(Card(card).pyspice())
    circuit.X(1, card.name, "out", "gate", circuit.gnd, circuit.gnd, vgs=0.3, vds=0.7)
    circuit.V(1, "gate", circuit.gnd, 1)
    circuit.R(1, "out", circuit.gnd, 100)
    found = np.array(circuit.simulator(simulator="ngspice-shared").operating_point()["out"])
    values = card.clamped_values(0.3, 0.7)
    np.testing.assert_allclose(found, -values["gm"] / (values["gds"] + 0.01), rtol=1e-6)


def test_the_check_passes_and_can_fail(core, monkeypatch):
    cards = make_card(FET | NOISE, grid(5, 4), family=True), make_card(MACRO, grid(2, 2), core=core)
    assert all(card.check_in_pyspice().passed for card in cards)
    original = pyspice.subcircuit
    monkeypatch.setattr(
        pyspice, "subcircuit", lambda name, text: original(name, text.replace(" 2.2 m", " 2.3 m").replace("60.0", "61"))
    )
    assert not any(card.check_in_pyspice().passed for card in cards)


def test_a_models_warnings_are_no_failure_and_leave_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "n.lib").write_text(".model n nmos level=54 version=4.8 tnoimod=1\n")
    assert make_card(MACRO, core=load_core(tmp_path / "n.lib", "n", "w=9u l=0.2u")[0]).check_in_pyspice().passed
    assert [file.name for file in tmp_path.iterdir()] == ["n.lib"]


def test_without_pyspice_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(pyspice, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="`pyspice` extra"):
        Card(make_card()).pyspice()
