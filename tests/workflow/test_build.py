"""The whole job, as a user runs it, with model.lib checked by decks that rfmodel did not write."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

from rfmodel.fit import fit_error
from rfmodel.formats import read_file
from tests import decks, devices


def in_ngspice(folder, measurement, ports=("g", "d"), options="", ring="Vb b 0 0"):
    """S of the folder's model.lib at a measurement's bias and frequencies."""
    card = json.loads((folder / "model.json").read_text())
    bias = {"g": measurement.vgs, "d": measurement.vds} if card["core"] else None
    parameters = "" if bias or measurement.vgs is None else f"vgs={measurement.vgs} vds={measurement.vds}"
    body = [f".include {folder / 'model.lib'}", f"X1 d g s b {card['name']} {parameters} {options}"]
    body += ["Vs s 0 0", ring] if len(ports) == 2 else []
    return decks.s_parameters(body, ports, measurement.frequency, bias, celsius=27)


def sparse(measurement, step=6):
    return replace(measurement, frequency=measurement.frequency[::step], s=measurement.s[::step])


def table(folder):
    return list(csv.DictReader((folder / "parameters.csv").read_text().splitlines()))


@pytest.mark.parametrize("model", devices.DEVICES)
def test_every_model_through_build(model, tmp_path, run):
    device, out = devices.DEVICES[model](), tmp_path / "out"
    status, printed = run("build", device.write(tmp_path), "-o", out)
    assert status == 0 and "\nverified\n" in printed and "warning" not in printed, printed
    expected = {"model.json", "parameters.csv", "scores.csv", "merit.csv", "model.lib", "report.html", "deembedded"}
    assert {path.name for path in out.iterdir()} == expected | (set() if model == "bsim-macro" else {"model.va"})
    assert list(table(out)[0]) == [
        "device",
        "vgs",
        "vds",
        "name",
        "value",
        "sigma",
        "unit",
        "uncertainty",
        "limited_by",
    ]
    assert {row["name"] for row in table(out) if row["vgs"] == ""} == set(device.shared)

    moved = out.rename(tmp_path / "moved")
    (tmp_path / "core.lib").unlink(missing_ok=True)
    truth = sparse(device.measurements[0 if model == "fdsoi" else -1])
    assert fit_error(in_ngspice(moved, truth, "gdsb"[: truth.ports]), truth.s) < 0.1
    assert run("verify", moved)[0] == 0


@pytest.mark.parametrize("ports, polarity", [(2, -1), (4, 1)])
def test_bsim_macro_values(ports, polarity, tmp_path, run):
    device = devices.bsim_macro(ports, polarity)
    assert run("build", device.write(tmp_path), "-o", tmp_path / "out")[0] == 0
    assert {row["name"]: float(row["value"]) for row in table(tmp_path / "out")} == pytest.approx(
        device.shared, rel=0.02, abs=0
    )


def test_fdsoi_predicts_a_bias_resistor_that_was_never_fitted(tmp_path, run):
    device = devices.fdsoi()
    assert run("build", device.write(tmp_path), "-o", tmp_path / "out")[0] == 0
    ((bias, inner),) = device.by_bias.items()
    ladder = devices.back_gate(device.shared, 20e3)
    truth = devices.simulate(devices.FDSOI, device.shared | inner, np.geomspace(1e4, 40e9, 25), bias, more=ladder)
    assert fit_error(in_ngspice(tmp_path / "out", truth, ring="Rbg b 0 20k"), truth.s) < 0.1


@pytest.fixture
def built(tmp_path, run):
    assert run("build", devices.zero_gm().write(tmp_path), "-o", tmp_path / "out")[0] == 0
    return tmp_path / "out"


def test_pads_can_be_left_out(built):
    device = devices.zero_gm()
    bare = {name: v for name, v in device.shared.items() if "p" not in name} | device.by_bias[3.0, 3.0]
    truth = devices.simulate(devices.ZERO_GM, bare, np.linspace(1e9, 30e9, 9), (3.0, 3.0))
    assert fit_error(in_ngspice(built, truth, options="pads=0"), truth.s) < 0.1


def test_an_altered_value_fails_verify(built, run):
    value = next(row["value"] for row in table(built) if row["name"] == "Rs")
    text = (built / "model.lib").read_text()
    assert value in text
    (built / "model.lib").write_text(text.replace(value, repr(float(value) * 1.001)))
    status, printed = run("verify", built)
    assert status == 1 and "model.lib in ngspice" in printed and "DISAGREES" in printed


def test_without_ngspice_build_warns_and_verify_refuses(built, run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    status, printed = run("build", built.parent / "recipe.toml", "-o", built)
    assert status == 0 and "not verified" in printed
    status, printed = run("verify", built)
    assert status == 2 and "ngspice was not found" in printed


def test_a_second_build_gives_the_same_files_and_drops_stale_netlists(built, run):
    before = {path.name: path.read_bytes() for path in built.iterdir() if path.is_file()}
    (built / "large_signal.lib").write_text("* written by rfmodel for another card\n")
    assert run("build", built.parent / "recipe.toml", "-o", built)[0] == 0
    assert {path.name: path.read_bytes() for path in built.iterdir() if path.is_file()} == before


def test_an_interruption_leaves_the_folder_as_it_was(built, run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = {path: path.stat().st_mtime_ns for path in built.rglob("*")}
    monkeypatch.setattr("rfmodel.workflow.build.report_html", interrupt)
    assert run("build", built.parent / "recipe.toml", "-o", built)[0] == 130
    assert {path: path.stat().st_mtime_ns for path in built.rglob("*")} == before


def test_inputs_are_never_overwritten(tmp_path, run):
    recipe = devices.zero_gm().write(tmp_path / "deembedded")
    before = (recipe.parent / "m0.s2p").read_bytes()
    status, printed = run("build", recipe, "-o", tmp_path)
    assert status == 2 and "would be overwritten" in printed
    assert (recipe.parent / "m0.s2p").read_bytes() == before and not (tmp_path / "model.json").exists()


def test_a_poor_fit_and_a_glitch_are_loud(tmp_path, run):
    device = devices.lone_fet(devices.HEMT, np.linspace(1e9, 50e9, 50))
    (m,) = device.measurements
    s = m.s * (1 + 0.2 * np.exp(1j * m.frequency / 3e9))[:, None, None]
    s[20] += 3
    status, printed = run(
        "extract", replace(device, measurements=(replace(m, s=s),)).write(tmp_path), "-o", tmp_path / "out"
    )
    assert status == 0 and "POOR FIT" in printed and "glitch at 21 GHz" in printed and "undetermined" in printed
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"model.json", "parameters.csv", "scores.csv"}


def test_simulate_sweeps_and_refuses_to_extrapolate(tmp_path, run):
    device = devices.bulk()
    assert run("extract", device.write(tmp_path), "-o", tmp_path)[0] == 0
    model, truth = tmp_path / "model.json", device.measurements[-1]
    for name in ("sweep.mdm", "sweep.mdf"):
        flags = "--vgs", "-0.5,0.6:1:0.2", "--vds", "600mV", "--vds", "1.2", "--frequency", "0.4GHz:24GHz:23.6GHz"
        assert run("simulate", model, *flags, "-o", tmp_path / name)[0] == 0
        found = {(m.vgs, m.vds): m for m in read_file(tmp_path / name).measurements}
        assert len(found) == 8 and fit_error(found[1.0, 1.2].s, truth.s[[0, -1]]) < 0.1
    assert (
        run("simulate", model, "-o", tmp_path / "all.s4p")[0] == 0
        and read_file(tmp_path / "all.s4p").measurements[0].ports == 4
    )
    assert run("simulate", model, "--vgs", "1", "--vds", "1.2", "-o", tmp_path / "merit.csv")[0] == 0
    (row,) = csv.DictReader((tmp_path / "merit.csv").read_text().splitlines())
    true = device.by_bias[1.0, 1.2]
    assert float(row["ft"]) == pytest.approx(
        true["gm"] / (2 * np.pi * (true["Cgs"] + true["Cgd"] + true["Cgb"])), rel=0.15
    )
    for flags, cause in [
        (("--vgs", "1.3"), "outside the measured range"),
        (("--vds", "0:1:0"), "--vds"),
        (("--fingers", "3"), "fingers"),
    ]:
        status, printed = run("simulate", model, *flags, "-o", tmp_path / "no.s2p")
        assert status == 2 and cause in printed


def test_a_family_is_one_card(tmp_path, run):
    text = 'name = "family"\nmodel = "bulk"\n'
    for fingers, width in [(8, 4), (16, 4), (32, 4), (16, 2), (16, 8)]:
        folder = tmp_path / f"{fingers}x{width}"
        tables = devices.bulk(fingers * width / 64).write(folder).read_text().partition("fingers = 16")[2]
        text += tables.replace('file = "', f'fingers = {fingers}\nfinger_width = "{width} um"\nfile = "{folder.name}/')
    (tmp_path / "family.toml").write_text(text)
    status, printed = run("build", tmp_path / "family.toml", "-o", tmp_path / "out", "--verbose")
    assert status == 0 and "fit error when left out" in printed
    assert (tmp_path / "out/deembedded/8x4/m0.s2p").exists()
    truth = sparse(devices.bulk(24 * 3 / 64).measurements[-1])
    assert fit_error(in_ngspice(tmp_path / "out", truth, options="fingers=24 finger_width=3u"), truth.s) < 0.3


def test_from_a_folder_of_touchstone_files_to_a_verified_card(tmp_path, run, monkeypatch):
    from rfmodel.files import write_files
    from rfmodel.workflow.demo import demo_files

    monkeypatch.chdir(tmp_path)
    write_files(demo_files(tmp_path / "demo", steps=(4, 3), points=20))
    assert run("convert", "demo/nmos.mdm", "-o", "my files/dut.s2p")[0] == 0
    (tmp_path / "notes.txt").write_text("wafer 3")
    status, printed = run("init", "my files", "demo/open.s2p", "demo/short.s2p", "notes.txt")
    assert status == 0 and "dut_Vgs_{vgs}_Vds_{vds}.s2p" in printed and 'model = "bulk"' in printed
    assert run("init", "my files")[0] == 2
    status, printed = run("build", "recipe.toml", "-o", "model")
    assert status == 0 and "over 12 biases" in printed and "\nverified\n" in printed

    assert run("deembed", "recipe.toml", "-o", "bare")[0] == 0
    name = "dut_Vgs_0p8V_Vds_0p6V.s2p"
    assert (
        run("deembed", f"my files/{name}", "--open", "demo/open.s2p", "--short", "demo/short.s2p", "-o", "one.s2p")[0]
        == 0
    )
    np.testing.assert_array_equal(*(read_file(path).measurements[0].s for path in ("one.s2p", f"bare/{name}")))
    status, printed = run("direct", "recipe.toml")
    assert status == 0 and "Rsub" in printed
