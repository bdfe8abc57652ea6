"""The stated limits on the reference sets, with model.lib run by decks that rfmodel did not write."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from rfmodel.fit import fit_error
from rfmodel.formats import read_file
from rfmodel.measurement.parameters import s_to_y
from tests.extraction.test_channel_noise import ngspice_noise_parameters
from tests.workflow.test_build import in_ngspice, sparse, table


@pytest.fixture
def build(data, tmp_path, run):
    def build(recipe):
        status, printed = run("build", data / recipe, "-o", tmp_path)
        assert status == 0, printed
        return printed

    return build


def first(path, bias=None):
    measurement = read_file(path).measurements[0]
    return replace(measurement, vgs=bias[0], vds=bias[1]) if bias else measurement


def assert_truth(truth_file, folder, limit, names=None):
    rows = {(row["vgs"] and f"{float(row['vgs']):g},{float(row['vds']):g}", row["name"]): row for row in table(folder)}
    for bias, values in json.loads(truth_file.read_text()).items():
        for name in values.keys() & (names or values):
            assert float(rows[bias.removeprefix("fixed"), name]["value"]) == pytest.approx(
                values[name], rel=limit, abs=0
            )


def errors_in_ngspice(folder, path):
    return [fit_error(in_ngspice(folder, m), m.s) for m in read_file(path).measurements]


@pytest.mark.parametrize("name, limit", [("gan-60ghz", 4.5), ("gan-110ghz", 3.6)])
def test_measured_gan(name, limit, build, tmp_path):
    printed = build(f"{name}/recipe.toml")
    assert ("glitch at 3.698 GHz" in printed) == (name == "gan-60ghz")
    (deembedded,) = (tmp_path / "deembedded").iterdir()
    measured = first(deembedded)
    steady = np.abs(measured.frequency - 3.698e9) > 1e6 if name == "gan-60ghz" else None
    assert fit_error(in_ngspice(tmp_path, measured), measured.s, steady) <= limit


@pytest.mark.parametrize("name", ["m1", "m2", "m3"])
def test_wu(name, build, data, tmp_path):
    build(f"four-port/{name}/recipe.toml")
    assert_truth(data / f"four-port/{name}/truth.json", tmp_path, 0.03)
    unseen = sparse(first(data / f"four-port/{name}/common_source.s2p", (1, 1)), 2)
    np.testing.assert_allclose(s_to_y(in_ngspice(tmp_path, unseen))[:, 1, 1], s_to_y(unseen.s)[:, 1, 1], rtol=0.01)


def test_a_foundry_device_as_a_four_port(build, data, tmp_path):
    assert "added to the circuit" in build("four-port/sg13g2/recipe.toml")
    assert_truth(data / "four-port/sg13g2/truth.json", tmp_path, 0.05)
    unseen = first(data / "four-port/sg13g2/common_source.s2p", (0.8, 1.2))
    assert fit_error(in_ngspice(tmp_path, unseen), unseen.s) <= 1


@pytest.mark.parametrize("recipe", ["recipe.toml", "family.toml"])
def test_bulk_cards(recipe, build, data, tmp_path):
    build(f"sg13g2/{recipe}")
    for device in json.loads((tmp_path / "model.json").read_text())["devices"]:
        assert np.median(device["error"]) <= 0.5 and max(device["error"]) <= 1.5
    errors = errors_in_ngspice(tmp_path, data / "sg13g2/between.mdm")
    assert np.mean(errors) <= 1 and max(errors) <= 2.5


def test_bsim_macro(build, data, tmp_path):
    build("sky130/recipe.toml")
    assert_truth(data / "sky130/truth.json", tmp_path, 0.05)
    assert max(errors_in_ngspice(tmp_path, data / "sky130/between.mdm")) <= 1


def test_baek(build, data, tmp_path):
    build("zero-gm/recipe.toml")
    assert_truth(data / "zero-gm/truth.json", tmp_path, 0.02)


def test_fdsoi(build, data, tmp_path):
    build("fdsoi/recipe.toml")
    assert_truth(data / "fdsoi/truth.json", tmp_path, 0.02, {"Rg", "Rs", "Rd"})
    assert_truth(data / "fdsoi/truth.json", tmp_path, 0.1, {"Rbg"})
    for name, ring in (("a", "Vb b 0 0"), ("b", "Rbg b 0 1meg"), ("with_20k", "Rbg b 0 20k")):
        measured = first(data / f"fdsoi/{name}.s2p", (0.62, 0.8))
        modelled, truth = (s_to_y(s)[:, 1, 1].real for s in (in_ngspice(tmp_path, measured, ring=ring), measured.s))
        assert np.sqrt(np.mean((modelled / truth - 1) ** 2)) <= 0.003


def test_noise(build, data, tmp_path):
    build("noise/recipe.toml")
    truth = first(data / "noise/intrinsic.s2p").noise
    frequency = np.linspace(2e9, 20e9, 10)
    simulated = ngspice_noise_parameters([f".include {tmp_path / 'model.lib'}", "X1 d g s b noisy_fet"], frequency)
    rows = np.isin(truth.frequency, frequency)
    np.testing.assert_allclose(simulated.nfmin_db, truth.nfmin_db[rows], atol=0.05)
    np.testing.assert_allclose(simulated.gamma_opt, truth.gamma_opt[rows], atol=0.02)
    np.testing.assert_allclose(simulated.rn, truth.rn[rows], rtol=0.03)


@pytest.mark.parametrize(
    "recipe, median, worst",
    [
        ("hemt-78/recipe", 1, 2),
        ("hemt-79/recipe", 1.8, 2.5),
        ("ldmos/recipe", 10, 15),
        ("noisy-die/recipe", 2.2, 2.2),
        ("packaged/atf36163", 4.5, 4.5),
        ("packaged/ce3520k3", 4.5, 4.5),
    ],
)
def test_measured_devices(recipe, median, worst, build, tmp_path):
    printed = build(f"{recipe}.toml")
    (device,) = json.loads((tmp_path / "model.json").read_text())["devices"]
    assert np.median(device["error"]) <= median and max(device["error"]) <= worst
    if "noisy" in recipe:
        assert "noise parameters at 10 GHz" in printed and float(re.search(r"within (\S+) dB", printed)[1]) <= 0.25
