"""Recipes as people write them: each mistake gets status 2, one message with its cause, and no output."""

import codecs
from dataclasses import replace
from pathlib import Path

import pytest

import rfmodel
from rfmodel.units import engineering, parse_quantity
from rfmodel.workflow.recipe import read_recipe
from tests import devices


@pytest.fixture
def recipe(tmp_path):
    return devices.zero_gm().write(tmp_path)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("m1.s2p", "gone.s2p", "gone.s2p"),
        ("model =", "modle =", "modle: unknown key; did you mean 'model'?"),
        ("vds = 3.0", "vsd = 3.0", "measurement[2].vsd: unknown key; did you mean 'vds'?"),
        ("[[measurement]]", "[[measurment]]", "did you mean 'measurement'?"),
        ('"zero-gm"', '"zero_gm"', "did you mean 'zero-gm'?"),
        ('model = "zero-gm"', "", "model: is missing"),
        ('"zero-gm"', '"t-substrate"', "m0.s2p: has 2 ports, but model 't-substrate' needs 4-port"),
        ('"dut"', '"dut"\nports = ["g", "d", "s", "b"]', "has 2 ports, but `ports` names 4"),
        ('"dut"', '"dut"\nports = ["g", "g"]', "ports: must be"),
        ('"dut"', '"a b\\n.control"', "cannot name a subcircuit"),
        ('"dut"', '"dut"\nband = ["50 GHz", "60 GHz"]', "holds no frequency"),
        ('"dut"', '"dut"\nband = [2e9, 1e9]', "band: must be [low, high]"),
        ('"dut"', '"dut"\nfix = {Rgg = 3}', "fix.Rgg: model 'zero-gm' has no such element; did you mean 'Rg'?"),
        ('"dut"', '"dut"\nfix = {Rg = "3 pF"}', "fix.Rg: '3 pF' is not a number in ohm"),
        ('"dut"', '"dut"\nbounds = {Rg = [9, 3]}', "bounds.Rg: must be [low, high]"),
        ('"dut"', '"dut"\ndevice = {finger_width = 4}', "lengths are in metres"),
        ('"dut"', '"dut"\ndevice = {fingers = 2.5}', "device.fingers"),
        ('"dut"', '"dut"\ndeembed = {method = "open-short", open = "m0.s2p"}', "short"),
        ("vds = 3.0", "vds = 3 V", "line 14, column 9); a number with a unit needs quotes"),
        ("vds = 3.0", "vds =\N{NO-BREAK SPACE}3.0", "no-break space"),
        ("vds = 3.0", "vds = nan", "not a finite number"),
        ("vds = 3.0", "", "m1.s2p: does not state vds"),
        ("vds = 3.0", "vds = 3.0\nfingers = 4", "must state it"),
    ],
)
def test_mistakes(recipe, run, old, new, message):
    recipe.write_text(recipe.read_text().replace(old, new))
    status, printed = run("build", recipe, "-o", recipe.parent / "out")
    assert status == 2 and message in printed and "recipe.toml" in printed
    assert printed.count("error:") == 1 and not (recipe.parent / "out").exists()


def test_dummies_outside_the_band(recipe, run):
    (recipe.parent / "open.s2p").write_text(
        "# GHz S RI R 50\n" + "".join(f"{f} 1 -.01 0 0 0 0 1 -.01\n" for f in (1, 2))
    )
    recipe.write_text(recipe.read_text() + '\n[deembed]\nmethod = "open"\nopen = "open.s2p"\n')
    status, printed = run("extract", recipe, "-o", recipe.parent / "out")
    assert status == 2 and "outside the band" in printed and "open.s2p" in printed


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(recipe, encoding):
    text = "# 27 \N{DEGREE SIGN}C\n" + recipe.read_text() + '[device]\nfinger_width = "4 \N{MICRO SIGN}m"\n'
    recipe.write_bytes(codecs.encode(text.replace("\n", "\r\n"), encoding))
    assert read_recipe(recipe).device.finger_width == 4e-6


def test_swapped_ports_are_put_right_by_the_recipe(tmp_path):
    device = devices.zero_gm()
    swapped = replace(device, measurements=tuple(replace(m, s=m.s[:, ::-1, ::-1]) for m in device.measurements))
    card = rfmodel.extract(swapped.write(tmp_path, 'ports = ["d", "g"]\nband = ["50 MHz", "20 GHz"]'))
    assert card.values(3, 3)["Rg"] == pytest.approx(190, rel=0.01)


@pytest.mark.parametrize(
    "text, unit, value",
    [
        ("42 um", "m", 42e-6),
        ("0.13\N{MICRO SIGN}m", "m", 0.13e-6),
        ("2 m", "m", 2),
        ("8.5 GHz", "Hz", 8.5e9),
        ("500 mhz", "Hz", 5e8),
        ("-10mV", "V", -0.01),
        ("1.2 kOhm", "ohm", 1200),
        ("1 M\N{GREEK CAPITAL LETTER OMEGA}", "ohm", 1e6),
        ("5f", "F", 5e-15),
        ("5 fF", "F", 5e-15),
        ("1e-3 S", "S", 1e-3),
    ],
)
def test_units(text, unit, value):
    assert parse_quantity(text, unit) == value
    assert parse_quantity(engineering(value, unit), unit) == pytest.approx(value)


def test_the_first_released_format_still_opens():
    recipe = read_recipe(Path(__file__).parents[1] / "stored/v1/recipe.toml")
    assert (recipe.ports, recipe.band, recipe.device.vth) == (["d", "g"], (0.5e9, 20e9), 0.27)
    assert (recipe.deembed.temperature, recipe.core.section, recipe.measurement[1].leg_length) == (300, "tt", 1e-5)
    assert recipe.element_limits() == ({"Rg": 4}, {"Rsub": (10, 1000), "Cgso": (0, float("inf"))})


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [(0.0315, "m2/Vs", "0.0315 m2/Vs"), (0.27, "V^0.5", "0.27 V^0.5"), (2e-15, "F", "2 fF"), (0.0, "F", "0 F")],
)
def test_only_a_plain_unit_takes_a_prefix(value, unit, text):
    assert engineering(value, unit) == text
