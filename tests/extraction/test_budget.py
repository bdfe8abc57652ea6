"""The uncertainty budget, against benches whose errors are applied to the files by other code."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest

import rfmodel
from tests import devices, imperfect

pytestmark = pytest.mark.filterwarnings("ignore::rfmodel.ModelWarning")


def row_of(card, name):
    return [row for row in card.parameters() if row["name"] == name][-1]


@pytest.mark.parametrize("model, runs", [("bulk", 6), ("t-substrate", 4), ("zero-gm", 10), ("bsim-macro", 10)])
def test_two_uncertainties_cover_the_truth(model, runs, tmp_path):
    device, found = devices.DEVICES[model](), []
    for seed in range(runs):
        card = rfmodel.extract(imperfect.write_measured(device, tmp_path, seed, has_dummies=model != "zero-gm"))
        found += [pair for pairs in imperfect.distances(device, card).values() for pair in pairs]
    error, uncertainty = np.abs(found).T
    assert np.mean(error < 2 * uncertainty) >= 0.9
    assert np.sqrt(np.mean(np.minimum(error / uncertainty, 3) ** 2)) > 1 / 3


def only(key, value):
    return imperfect.PERFECT.replace(f"{key} = 0", f"{key} = {value}")


@pytest.mark.parametrize(
    "key, value, name, expected",
    [("contact", 0.5, "Rd", 0.5 * np.hypot(1, (1 + imperfect.PAD / 60e-15) ** 2)), ("open", '"2 fF"', "Cgs", 2e-15)],
)
def test_one_cause_has_its_closed_form(key, value, name, expected, tmp_path):
    """The open's capacitance comes off Cgs. The short's contact adds to Rd, and so does the device's, which also
    carries the pad's current.
    """
    values = {"Rg": 5.0, "Rd": 8.0, "Cgs": 80e-15, "Cds": 60e-15}
    lines = "Rg g gi {Rg}; Cgs gi s {Cgs}; Rd d di {Rd}; Cds di s {Cds}; Cgd gi di 1f"
    measured = devices.simulate(lines, values, np.linspace(1e9, 20e9, 40), (0.0, 0.0))
    netlist = {"own.cir": "\n".join([".subckt own d g s b", *devices.lines(lines, values), ".ends"])}
    device = devices.Device("custom", (measured,), values, {}, 1e-5, extra_files=netlist)
    settings = f'{only(key, value)}[circuit]\nnetlist = "own.cir"\n'
    row = row_of(rfmodel.extract(imperfect.write_measured(device, tmp_path, 0, (), settings)), name)
    assert row["limited_by"] == key and row["uncertainty"] == pytest.approx(expected, rel=0.15)


def test_a_perfect_bench_leaves_the_standard_error(tmp_path, run):
    assert run("extract", devices.zero_gm().write(tmp_path, imperfect.PERFECT), "-o", tmp_path)[0] == 0
    rows = list(csv.DictReader((tmp_path / "parameters.csv").open()))
    assert list(rows[0])[-3:] == ["unit", "uncertainty", "limited_by"]
    fitted = [row for row in rows if float(row["sigma"])]
    assert fitted and all(row["uncertainty"] == row["sigma"] and row["limited_by"] == "scatter" for row in fitted)


def test_a_saved_card_keeps_its_budget(tmp_path):
    card = rfmodel.extract(devices.bulk().write(tmp_path))
    card.save(tmp_path / "model.json")
    again = rfmodel.load(tmp_path / "model.json")
    for key in ("uncertainty", "limited_by", "determined"):
        assert [row[key] for row in again.parameters()] == [row[key] for row in card.parameters()]
    assert again.merit() == card.merit() and 0 < card.merit()["ft_uncertainty"] < 0.1 * card.merit()["ft"]


def test_values_that_drift_with_the_band_cover_each_other(tmp_path):
    """Half of this substrate is behind a second corner, which the circuit lacks."""
    device = devices.bulk()
    template = devices.BULK.replace("Rsub bi b {Rsub}", "Rsub bi b2 60; R2 b2 b 40; C2 b2 b 400f")
    frequency = np.linspace(0.1e9, 24e9, 240)
    off = {bias: values for bias, values in device.by_bias.items() if bias[0] < 0}
    measured = tuple(devices.simulate(template, device.shared | v, frequency, bias) for bias, v in off.items())
    rows = []
    for top in (6e9, 24e9):
        settings = f"band = [0, {top}]\n{imperfect.PERFECT}[circuit]\nextras = []"
        recipe = replace(device, measurements=measured, noise=1e-5).write(tmp_path, settings)
        rows.append(row_of(rfmodel.extract(recipe), "Rsub"))
    gap = abs(rows[0]["value"] - rows[1]["value"])
    assert 2 * np.hypot(*(row["sigma"] for row in rows)) < gap < 2 * np.hypot(*(row["uncertainty"] for row in rows))
    assert rows[1]["limited_by"] == "circuit"


def test_a_circuit_without_gate_loss_has_no_fmax(tmp_path):
    figures = rfmodel.extract(devices.t_substrate().write(tmp_path)).merit()
    assert np.isnan(figures["fmax"]) and figures["ft"] == pytest.approx(0.016 / (2 * np.pi * 30.4e-15), rel=0.05)


def test_advice_keeps_its_promise(tmp_path):
    device = devices.lone_fet(devices.HEMT, np.linspace(0.5e9, 50e9, 60), 3e-4)
    settings = "[circuit]\nextras = []\n"
    card = rfmodel.extract(device.write(tmp_path, settings))
    pattern = r"uncertainty of (\w+) would fall from .*? to (\S+ \S+) with a known (\w+)"
    name, promised, known = next(m for n in card.notices if (m := re.search(pattern, n.text))).groups()
    row = row_of(rfmodel.extract(device.write(tmp_path, f"{settings}[fix]\n{known} = {devices.HEMT[known]}")), name)
    assert 0.5 < row["uncertainty"] / rfmodel.units.parse_quantity(promised, row["unit"]) < 2
    assert row["uncertainty"] < row_of(card, name)["uncertainty"]


@pytest.mark.parametrize("line", ["directivity = 45", "contact = -1", "placement = 3", "opne = 0"])
def test_a_bad_table_is_named(line, tmp_path):
    with pytest.raises(rfmodel.InputError, match="uncertainty"):
        rfmodel.extract(devices.zero_gm().write(tmp_path, f"[uncertainty]\n{line}"))
