"""The compact transistor's equations: closed forms, full solutions, and what the model itself says."""

import numpy as np
import pytest

from rfmodel.compact.cores import CompactModel
from rfmodel.compact.own.pins import LEADS, PADS, leads_and_pads, pins_of, wired
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.transistor import D, Structure, Transistor, pin_voltages
from rfmodel.models.bsim_macro import TWO_PORT
from rfmodel.simulators import openvaf
from rfmodel.simulators.osdi.module import Refused

pytestmark = pytest.mark.skipif(not openvaf.installed(), reason=openvaf.MISSING)

SIZE = Layout(4, 5e-6, 2e-7)
MODEL = """`include "disciplines.vams"
module switch(d, g, s);
    inout d, g, s;
    electrical d, g, s;
    parameter real gm = 0.05, gac = 0, knee = 0, most = 100, isat = 0 from [0:1];
    analog begin
        if (gm > 1) $fatal(1, "gm is too large");
        if (V(d, s) > most) $fatal(1, "broken down");
        if (knee > 0) I(d, s) <+ gm * tanh(knee * V(d, s)); else I(d, s) <+ gm * V(g, s);
        I(g, s) <+ isat * (exp(V(g, s) / 0.026) - 1) + ddt(1e-13 * V(g, s)) + $simparam("gmin", 1) * V(g, s);
        if (analysis("ac")) I(d, s) <+ gac * V(d, s);
    end
endmodule
"""


def solved(pins, outer=(), **values):
    core = CompactModel("own", verilog_a=MODEL, sizing={})
    transistor = Transistor(core, wired(leads_and_pads(outer), pins_of(core.module)), Ranges(SIZE, SIZE), 0.0)
    return transistor.solve(Structure(SIZE), pins, values)


def test_a_branch_of_the_ac_analysis_shows_in_y_and_not_in_the_current():
    points = solved(pin_voltages(0.4, 2.0), gac=3e-3)
    assert points.currents[0, D] == pytest.approx(0.02)
    assert points.admittance(np.array([1e6]))[0, 0, 1, 1] == pytest.approx(3e-3)


@pytest.mark.parametrize("values, reason", [({"most": 5}, "broken down"), ({"gm": 2}, "gm is too large")])
def test_a_model_that_stops_is_heard(values, reason):
    with pytest.raises(Refused, match=reason):
        solved(pin_voltages(0.4, np.array([1.0, 9.0, 2.0])), **values)


def test_leads_and_pads_follow_the_closed_form():
    outer = {"Cpg": 3e-14, "Cpd": 2e-14, "Lg": 5e-11, "Ld": 7e-11, "Ls": 9e-12, "Rg": 3.0, "Rd": 4.0, "Rs": 2.0}
    points, s = solved(pin_voltages(0.4, 2.0), (*PADS, *LEADS), gac=3e-3, **outer), 2j * np.pi * 2e10
    z = np.linalg.inv([[s * 1e-13, 0], [0.05, 3e-3]]) + np.diag([3 + s * 5e-11, 4 + s * 7e-11]) + 2 + s * 9e-12
    np.testing.assert_allclose(
        points.admittance(np.array([2e10]))[0, 0], np.linalg.inv(z) + s * np.diag([3e-14, 2e-14])
    )
    assert points.currents[0, D] == pytest.approx(0.05 * 0.4 / (1 + 0.05 * 2))


@pytest.mark.parametrize("knee", [1, 60, 3000])
def test_newton_finds_a_sharp_knee_behind_resistors(knee):
    vds = np.linspace(-30, 30, 120)
    current = solved(pin_voltages(0.0, vds), ("Rd", "Rs"), Rd=40.0, Rs=20.0, gm=0.2, knee=knee).currents[:, D]
    np.testing.assert_allclose(current, 0.2 * np.tanh(knee * (vds - 60 * current)), atol=1e-6)


def test_newton_finds_a_diode_far_into_conduction():
    current = solved(pin_voltages(4.0, 1.0), ("Rg",), Rg=10.0, isat=1e-14).currents[0, 1]
    assert 4 - 10 * current == pytest.approx(0.026 * np.log(current / 1e-14))


@pytest.mark.parametrize("kind, threshold, mobility", [("bsim4", "vth0", "u0"), ("psp", "dphibo", "uo")])
def test_nudges_agree_with_full_solutions(kind, threshold, mobility):
    impact = {"bsim4": {"alpha0": 1e-6, "beta0": 8.0, "rdsmod": 1, "rsw": 300.0}, "psp": {"swimpact": 1}}[kind]
    transistor = Transistor(CompactModel(kind, 1, {"type": 1} | impact), TWO_PORT, Ranges(SIZE, SIZE), 3e-7)
    values = {threshold: 0.3, mobility: 0.03, "Rg": 20.0, "Rsub": 900.0, "Cgso": 5e-15, "Cgdo": 4e-15}
    pins, frequency = pin_voltages(*np.random.default_rng(1).uniform(0.3, 2, (2, 12))), np.array([1e9, 3e10])
    changes = [{name: value * (1 + 1e-5)} for name, value in values.items()]
    full = [transistor.solve(Structure(SIZE), pins, values | change, noise_at=frequency) for change in [{}, *changes]]
    nearby = full[0].nudged(changes)
    for figure in (lambda p: p.currents, lambda p: p.admittance(frequency), lambda p: p.noise_currents(frequency)[1]):
        exact = np.array([figure(points) for points in full])
        for ours, theirs in zip(figure(nearby)[1:] - figure(nearby)[0], exact[1:] - exact[0], strict=True):
            np.testing.assert_allclose(ours, theirs, atol=1e-3 * abs(theirs).max() + 1e-11 * abs(exact).max())


def test_a_refused_nudge_spoils_only_its_own_row():
    currents = solved(pin_voltages(0.4, 2.0)).nudged([{"isat": -1.0}, {"gm": 0.06}]).currents[:, 0, D]
    np.testing.assert_allclose(currents, [0.02, np.nan, 0.024])
