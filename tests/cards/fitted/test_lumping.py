import numpy as np
import pytest

from rfmodel.cards.fitted import lumping
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.circuit import Circuit, s_parameters
from rfmodel.circuit.lumped import with_all_passes, with_ladders
from rfmodel.measurement.parameters import s_to_y
from tests import decks
from tests.cards.made_up import FET, WELL, make_card


@pytest.mark.parametrize("tau", [1e-13, 1.1e-12, 2e-11])
def test_a_delay_gets_the_least_order_that_is_enough(tau):
    card = make_card(values={"tau": tau})
    circuit, values, order = card.circuit.seen_from("g", "d"), card.clamped_values(0, 0), lumped(card).order
    f = np.linspace(0, 5e10, 51)

    def error(n):
        return abs(s_parameters(with_all_passes(circuit, n), values, f) - s_parameters(circuit, values, f)).max()

    assert error(order) <= 1e-8 < error(order - 1)


def test_a_ladder_meets_its_tolerances_in_ngspice_and_one_section_fewer_does_not():
    card = make_card(FET | WELL, band=(1e4, 4e10))
    values, f, fewer = card.clamped_values(0, 0), np.geomspace(1e4, 4e10, 14), []
    for ring, grounded in (("0", ("s", "b")), ("ring", ("s",))):
        circuit = Circuit(card.circuit.elements, ("g", "d"), grounded)
        exact = s_parameters(circuit, values, f)[0]
        found = decks.s_parameters([card.netlist(), f"X1 d g 0 {ring} dut"], ("g", "d"), f)
        np.testing.assert_allclose(found, exact, rtol=0, atol=1e-4)
        np.testing.assert_allclose(s_to_y(found)[:, 1, 1].real, s_to_y(exact)[:, 1, 1].real, rtol=5e-4)
        dense, coarser = np.geomspace(1e4, 4e10, 300), with_ladders(circuit, lumped(card).sections - 1)
        line, ladder = (s_parameters(own, values, dense)[0] for own in (circuit, coarser))
        in_conductance = abs(s_to_y(ladder)[:, 1, 1].real / s_to_y(line)[:, 1, 1].real - 1).max()
        fewer.append(abs(ladder - line).max() > 1e-4 or in_conductance > 5e-4)
    assert any(fewer)


def test_a_tolerance_that_is_missed_is_said(monkeypatch):
    monkeypatch.setattr(lumping, "_MOST_SECTIONS", 5)
    card = make_card(FET | WELL)
    assert "NOT met" in card.netlist() and lumped(card).sections == 5
