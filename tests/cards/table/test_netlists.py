"""large_signal.lib in decks that rfmodel did not write, with ngspice's default options; and its way through build."""

import re
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rfmodel.arrays import BOLTZMANN
from rfmodel.cards.folder import verify
from rfmodel.cards.kinds import large_signal_card
from rfmodel.cards.table import storage
from rfmodel.cards.table.card import TableCard
from rfmodel.cards.table.printing import large_signal_name
from rfmodel.files import write_files
from rfmodel.fit import fit_error
from rfmodel.formats import read_file
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice, vacask
from tests import decks
from tests.cards.table.bsim_sweep import BETWEEN, bsim, fitted, measured, sweep, write_recipe
from tests.conftest import ROOT


@cache
def netlists(polarity=1):
    return TableCard(*fitted(polarity)).netlists()


def library(polarity=1):
    return netlists(polarity)["large_signal.lib"].splitlines()


def in_both(circuit, commands, columns):
    """A circuit around the subcircuit DUT, with the card and with the transistor that it was fitted to."""
    return (
        decks.ngspice(
            [*lines, *circuit.replace("DUT", name).split("; ")], ["set num_threads=1", *commands], columns, 27
        )
        for lines, name in ((library(), "dut_ls"), (bsim(), "truth"))
    )


@pytest.fixture
def folder(tmp_path):
    texts = netlists() | TableCard(*fitted()).saved() | {"model.lib": fitted()[0].netlist()}
    write_files({tmp_path / name: text for name, text in texts.items()})
    return tmp_path


@pytest.fixture
def without_vacask(monkeypatch):
    monkeypatch.setattr(vacask, "installed", lambda *_: False)


@pytest.mark.parametrize("polarity", [1, -1])
def test_between_the_measured_biases_with_the_source_lifted(polarity):
    biases = polarity * np.array(BETWEEN)
    current, s = sweep(library(polarity), "dut_ls", biases, source=1.8)
    true_current, true_s = sweep(bsim(polarity), "truth", biases)
    assert current == pytest.approx(true_current, rel=0.02)
    assert fit_error(s, true_s).mean() < 3 and fit_error(s, true_s).max() < 6


def test_no_current_at_zero_vds():
    current, _ = sweep(library(), "dut_ls", [(vgs, 0) for vgs in (-5, 0, 0.5, 1.8, 7)], source=0.7)
    assert abs(current).max() < 1e-14


def test_source_and_drain_can_change_places():
    circuit = "X1 a g 0 0 DUT; X2 0 g b 0 DUT; Vg g 0 1.2; Va a 0 0; Vb b a 0"
    found, true = in_both(circuit, ["dc Va 0.1 1.7 0.4", "wrdata out i(Va) i(Vb)"], 2)
    assert found == pytest.approx(true, rel=0.02)
    assert found[:, 0] == pytest.approx(2 * found[:, 1], rel=1e-3)


def test_it_finds_its_bias_from_a_current_source():
    circuit = "I1 0 a 2m; X1 a a 0 0 DUT; X2 b a 0 0 DUT; R1 v b 400; V1 v 0 1.8"
    found, true = in_both(circuit, ["op", "wrdata out v(a) v(b)"], 2)
    assert found == pytest.approx(true, abs=0.01)


def test_a_hard_driven_stage_follows_the_transistor():
    circuit = "X1 d g 0 0 DUT; V1 i 0 sin(0.9 0.9 2G); Rs i g 50; Rl v d 150; V2 v 0 1.8"
    found, true = in_both(circuit, ["tran 2p 1n", "linearize", "wrdata out v(d)"], 1)
    assert np.ptp(true) > 1.4 and abs(found - true).max() < 0.03


def test_a_loop_in_the_biases_leaves_no_charge_on_the_gate():
    """Capacitances that are not the slopes of one charge would pump some in each period."""
    body = [*library(), "X1 d g 0 0 dut_ls", "Vg g 0 sin(0.9 1.5 1G)", "Vd d 0 sin(0.6 1.8 1G 0 0 90)"]
    commands = ["tran 1p 6n", "let charge = integ(i(Vg))", "linearize charge", "wrdata out charge"]
    charge = decks.ngspice(body, commands, 1)[:, 0]
    assert np.ptp(charge) > 1e-13 and np.ptp(charge[1000::1000]) < 1e-3 * np.ptp(charge)


def test_the_example_amplifier():
    done = subprocess.run(
        ["ngspice", "-b", "-n", "amplifier.cir"], cwd=ROOT / "netlists", capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0 and not re.search("error|fail|too small|stepping", done.stdout + done.stderr, re.I)
    found = {name: float(value) for name, value in re.findall(r"^(\w+) += +(\S+)", done.stdout, re.MULTILINE)}
    assert found["gain_db"] > 10 and found["output_dbm"] < 1 + found["gain_db"] - 3
    assert found["drain_low"] < 0.3 and found["drain_high"] > 1.5 and 20 < found["efficiency_percent"] < 100


def test_a_p_type_device_with_leads_and_pads_through_build(tmp_path, run):
    recipe = write_recipe(tmp_path, [m for m in measured(-1) if round(5 * m.vds) % 2], "fet")
    status, printed = run("build", recipe, "-o", tmp_path / "out", "--verbose")
    assert status == 0 and "dut_ls,current,left out" in (tmp_path / "out/scores.csv").read_text()
    assert printed.count("large_signal.lib in ngspice") == 4
    assert printed.count("large_signal.va in ngspice") == 4 * (vacask.installed() and ngspice.has_osdi())
    assert printed.count("large_signal.va in VACASK") == 2 * vacask.installed()


def test_a_failure_does_not_cost_the_small_signal_card(tmp_path, run, monkeypatch, without_vacask):
    monkeypatch.setattr("rfmodel.cards.table.fitting.ChargeFit", lambda *_: np.linalg.inv(np.zeros((2, 2))))
    status, printed = run("build", write_recipe(tmp_path, measured()[::3]), "-o", tmp_path / "out")
    assert status == 0 and "there is no large-signal card: the measured biases and currents do not" in printed
    assert (tmp_path / "out/model.lib").exists() and not list(tmp_path.glob("out/large_signal.*"))


@pytest.mark.parametrize(
    "file, place, failing",
    [
        ("large_signal.lib", "Rsub bi b", {"ngspice", "rfmodel"}),
        ("large_signal.lib", "Bu ", {"ngspice", "rfmodel"}),
        ("large_signal.va", " p =", {"rfmodel"}),
    ],
)
def test_one_altered_value_fails(file, place, failing, folder, without_vacask):
    before, mark, after = (folder / file).read_text().partition(place)
    altered = re.sub(r"\d+\.\d+", lambda number: repr(1.01 * float(number[0])), after, count=1)
    (folder / file).write_text(before + mark + altered)
    failed = [check for check in verify(fitted()[0], folder).checks if not check.passed]
    assert {(check.file, check.simulator) for check in failed} == {(file, simulator) for simulator in failing}


def test_commands_in_the_library_are_not_run(folder, without_vacask):
    with (folder / "large_signal.lib").open("a") as file:
        file.write(f".control\necho ran > {folder / 'ran'}\n.endc\n")
    verification = verify(fitted()[0], folder)
    assert any("could make ngspice run commands" in check.reason for check in verification.checks)
    assert not (folder / "ran").exists()


def test_damaged_tables_are_refused_and_missing_ones_fitted_again(folder, without_vacask):
    saved = folder / storage.FILE
    saved.write_text(saved.read_text().replace('"coefficients": [', '"coefficients": [1, ', 1))
    with pytest.raises(InputError, match=r"large_signal\.json: is damaged"):
        verify(fitted()[0], folder)
    saved.unlink()
    verification = verify(fitted()[0], folder)
    assert verification.passed and verification.verified


def reference_errors(recipe, file, name, every, folder, run):
    """In percent: of the currents above 1 % of the greatest, and the fit errors."""
    assert run("build", recipe, "-o", folder)[0] == 0
    truth = read_file(file).measurements[::every]
    biases, frequency = [(m.vgs, m.vds) for m in truth], truth[0].frequency
    current, s = sweep([f".include {folder / 'large_signal.lib'}"], name, biases, frequency)
    true = np.array([m.drain_current for m in truth])
    on = true > true.max() / 100
    return 100 * abs(current[on] / true[on] - 1), fit_error(s, np.array([m.s for m in truth]))


def test_sg13g2(data, tmp_path, run, without_vacask):
    current, s = reference_errors(data / "sg13g2/recipe.toml", data / "sg13g2/between.mdm", "nmos_ls", 1, tmp_path, run)
    assert current.max() <= 2 and s.mean() <= 3 and s.max() <= 6


def test_measured_gan(data, tmp_path, run, without_vacask):
    files = data / "gan-110ghz/sweep.toml", data / "gan-110ghz/s_at_f_vs_VgVd.mdm"
    current, s = reference_errors(*files, "gan_ls", 7, tmp_path, run)
    assert current.mean() <= 1 and s.mean() <= 4
    reversed_stage = ["X1 d g 0 0 gan_ls", "Vg i 0 pulse(1.5 1.4 1p 1p 1p 1 2)", "Rg i g 50", "Vd d 0 -3"]
    body = [f".include {tmp_path / 'large_signal.lib'}", *reversed_stage]
    assert np.ptp(decks.ngspice(body, ["tran 0.5p 400p", "wrdata out v(g)"], 1)[-200:]) < 1e-4
    assert "Verdict: poor" in (tmp_path / "large_signal.lib").read_text()


def test_a_cold_channel_has_nyquists_noise_and_m_multiplies_it():
    """At vds = 0 the drain's short-circuit noise current is 4kT Re Y22."""
    card, model = fitted()
    text = netlists()["large_signal.lib"]
    y22 = s_to_y(model.s_parameters(1.2, 0.0, [1e6]))[0, 0, 1, 1].real
    for copies in (1, 3):
        body = [f"X1 d g 0 0 {large_signal_name(card)} m={copies}", "Vg g 0 dc 1.2 ac 1", "Vd d 0 0", "H1 out 0 Vd 1"]
        (plot,) = ngspice.run(text, [*body, ".option temp=16.85"], ["noise v(out) Vg dec 1 1e6 1e7\nsetplot previous"])
        assert plot["onoise_spectrum"][0].real ** 2 == pytest.approx(4 * BOLTZMANN * 290 * copies * y22, rel=0.15)


def test_a_gate_diode_and_relaxations_reach_the_netlists(tmp_path):
    card = fitted()[0]
    device = card.default_device
    into = [2e-3 * np.logaddexp(0, (volts - 1.0) / 0.08) for volts in (device.vgs, device.vgs - device.vds)]
    heated = device.drain_current / (1 + 10 * device.drain_current * device.vds)
    card = replace(card, devices=(replace(device, drain_current=heated - into[1], gate_current=sum(into)),))
    table = large_signal_card(card)
    assert table.model.conduction.current.relaxations
    assert all(
        check.passed
        for file, text in table.netlists().items()
        for check in table.check(file, text)
        if file.endswith(".lib") or vacask.installed()
    )
    (plot,) = ngspice.run(table.netlist(), [f"X1 d g 0 0 {large_signal_name(card)}", "Vg g 0 1.3", "Vd d 0 1"], ["op"])
    assert -plot["i(vg)"][0].real == pytest.approx(2e-3 * np.logaddexp(0, 0.3 / 0.08), rel=0.05)


def test_gds_goes_on_past_the_last_drain_voltage():
    model = fitted()[1]
    last = model.vds_range[1]
    inside, outside = np.diff(model.drain_current(1.0, last + np.array([[-0.06, -0.04], [0.09, 0.11]]).ravel()))[::2]
    assert outside == pytest.approx(inside, rel=0.15)
