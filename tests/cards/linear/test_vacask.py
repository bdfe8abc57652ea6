"""Verilog-A through OpenVAF, and the other dialects through VACASK's readers."""

import numpy as np
import pytest

from rfmodel.cards.folder import verify
from rfmodel.cards.linear.bench import bench_for
from rfmodel.cards.linear.checking import noise_difference, s_difference
from rfmodel.simulators import ngspice, vacask
from tests.cards.made_up import FET, NOISE, WELL, grid, make_card, patch, write_netlists

pytestmark = pytest.mark.skipif(not vacask.installed(), reason=vacask.MISSING)
FAMILY = make_card(FET | NOISE, (patch(0, 0), *grid(6, 20)), family=True, values={"Rs": 0})
FEW = 10**7  # as the length of a netlist, it leaves the bench few biases


def test_veriloga_agrees_with_ngspice_in_s_and_noise():
    bench, _ = bench_for(FAMILY, FEW)
    s, noise = vacask.simulate(FAMILY.netlist("veriloga"), bench)
    expected_s, expected_noise = ngspice.simulate(FAMILY.netlist(), bench)
    for found, expected in zip(s.results, expected_s.results, strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
    np.testing.assert_allclose(noise.results, expected_noise.results, rtol=1e-5)


@pytest.mark.parametrize("name", ["nmos", "cell", "Big_One", "model"])
def test_keywords_and_capitals_as_names(name, tmp_path):
    card = make_card(name=name)
    result = verify(card, write_netlists(card, tmp_path))
    assert result.passed and "VACASK" in {check.simulator for check in result.checks}


def test_a_ladder_loses_no_element_in_the_compiler(tmp_path):
    card = make_card(FET | WELL, band=(1e4, 4e10))
    assert verify(card, write_netlists(card, tmp_path)).passed


@pytest.mark.parametrize(
    "old, new, words, seen_by",
    [("/2.2 +", "/2.222 +", "worst at", ["VACASK", "rfmodel"]), ("endmodule", "", "says: ", ["VACASK"])],
)
def test_an_altered_module_fails(old, new, words, seen_by, tmp_path):
    card = make_card()
    (write_netlists(card, tmp_path) / "model.va").write_text(card.netlist("veriloga").replace(old, new))
    failures = [check for check in verify(card, tmp_path).checks if not check.passed]
    if ngspice.has_osdi():
        seen_by = [seen_by[0], "ngspice", *seen_by[1:]]
    assert [(check.simulator, check.file) for check in failures] == [(judge, "model.va") for judge in seen_by]
    assert words in failures[0].reason


def test_parameters_may_also_stand_on_the_model():
    def gain(on_model, on_instance):
        body = ['load "model.va"', f"model m dut {on_model}", "model v vsource", "v1 (g 0) v mag=1"]
        control = ["analysis a ac values=[1e9]"]
        return vacask.run(files, [*body, f"x1 (d g 0 0) m {on_instance}"], control, ["a"])[0]["d"]

    files = {"model.va": make_card(FET, grid(3, 3)).netlist("veriloga")}
    assert gain("vgs=0.1", "") == gain("", "vgs=0.1") != gain("", "")


@pytest.mark.parametrize("format", ["ngspice", "hspice", "xyce", "spectre"])
def test_dialects_in_vacasks_readers(format):
    text, definition = FAMILY.netlist(format), [f'include "card" lang={format}']
    if format == "xyce":  # the reader takes the keyword for a pin, and no braces around a gain
        lines = text.replace(" params:", "").splitlines()
        text = "\n".join(line.replace("{", "").replace("}", "") if line[:1] in "gG" else line for line in lines) + "\n"
    if format == "spectre":
        text = text.replace("vccs gm=", "vccs gain=")
        definition += ['load "resistor.osdi"', 'load "inductor.osdi"']
        definition += [f"model {kind} {kind}" for kind in ("resistor", "capacitor", "inductor", "vccs", "vsource")]
    bench, _ = bench_for(FAMILY, FEW)
    s, noise = vacask.simulate_loaded({"card": text}, definition, FAMILY.name, bench)
    assert s_difference(FAMILY, bench.trials, s)[0] < 1e-6
    assert noise_difference(FAMILY, bench.noise_trials, noise)[0] < 1e-5
