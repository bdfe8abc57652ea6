"""A user's Verilog-A, against data from the closed forms of the same equations."""

from pathlib import Path

import numpy as np
import pytest

import rfmodel
from rfmodel.files import write_files
from rfmodel.formats import format_as
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import y_to_s
from rfmodel.simulators import openvaf

pytestmark = [
    pytest.mark.skipif(not openvaf.installed(), reason=openvaf.MISSING),
    pytest.mark.filterwarnings("ignore::rfmodel.ModelWarning"),
]

THREE_PINS = """`include "disciplines.vams"
module Mesfet(gate, drain, source);
    inout gate, drain, source;
    electrical gate, drain, source, si;
    localparam real half = 0.5;
    parameter real Imax = 2e-3 from (0:inf), Vhalf = 0.5, Slope = 4 from (0:inf), Knee = 0.1 from (0:inf);
    parameter real Early = 0, Cin = 0 from [0:inf), Cfb = 0 from [0:inf), Rs = 0 from [0:inf), Unused = 7;
    analog begin
        I(drain, si) <+ half * Imax * (1 + tanh(Slope * (V(gate, si) - Vhalf))) * tanh(Knee * V(drain, si))
            * (1 + Early * V(drain, si));
        I(gate, si) <+ ddt(Cin * V(gate, si));
        I(gate, drain) <+ ddt(Cfb * V(gate, drain));
        if (Rs > 0) I(si, source) <+ V(si, source) / Rs; else V(si, source) <+ 0;
    end
endmodule
"""
FIVE_PINS = """`include "disciplines.vams"
module Gan(d, g, s, b, dt);
    inout d, g, s, b, dt;
    electrical d, g, s, b;
    thermal dt;
    (* type="instance" *) parameter real Wg = 100 from (0:inf);  // of one finger, in microns
    (* type="instance" *) parameter integer Ngf = 1;
    parameter real Jmax = 30 from (0:inf), Vhalf = -7, Slope = 0.2 from (0:inf), Knee = 5 from (0:inf), Early = 1e-9;
    parameter real Cin = 0, Cfb = 0, Rth = 0 from [0:inf);
    real id, width;
    analog begin
        width = 1e-6 * Wg * Ngf;
        id = width * Jmax / 2 * (1 + tanh(Slope * (V(g, s) - Vhalf))) * tanh(Knee * V(d, s)) * (1 + Early * V(d, s));
        id = id / (1 + 0.003 * Temp(dt));
        I(d, s) <+ id;
        I(g, s) <+ ddt(width * Cin * V(g, s));
        I(g, d) <+ ddt(width * Cfb * V(g, d));
        if ($port_connected(dt) && Rth > 0) Pwr(dt) <+ Temp(dt) * Ngf / Rth - id * V(d, s); else Temp(dt) <+ 0;
    end
endmodule
"""
SHAPE = {"vhalf": -2.2, "slope": 0.9, "knee": 0.8, "early": 0.012}
IMAX, CIN, CFB = 0.16, 3e-13, 4e-14
FREQUENCY = np.linspace(1e9, 20e9, 8)


def channel(vgs, vds, rth=0.0):
    """With heating, id (1 + 0.003 rth id vds) is the cold current."""
    cold = IMAX / 2 * (1 + np.tanh(0.9 * (vgs + 2.2))) * np.tanh(0.8 * vds) * (1 + 0.012 * vds)
    return 2 * cold / (1 + np.sqrt(1 + 4 * 0.003 * rth * vds * cold))


def measurement(vgs, vds, rs=0.0, rth=0.0, lg=0.0, pad=0.0):
    current = 0.0
    for _ in range(100):
        current = channel(vgs - rs * current, vds - rs * current, rth)
    inner, s = np.array([vgs, vds]) - rs * current, 2j * np.pi * FREQUENCY[:, None, None]
    gm, gds = ((channel(*inner + h, rth) - channel(*inner - h, rth)) / 2e-5 for h in 1e-5 * np.eye(2))
    y = np.array([[0, 0], [gm, gds]]) + s * np.array([[CIN + CFB, -CFB], [-CFB, CFB]])
    y = y @ np.linalg.inv(np.eye(2) + (rs + s * np.diag([lg, 0])) @ y) + s * np.diag([pad, 0])
    return Measurement(FREQUENCY, y_to_s(y), vgs, vds, current)


def recipe(folder, source, text="", **device):
    (folder / "model.va").write_text(source)
    sweep = [measurement(g, d, **device) for g in np.arange(-4, 0.1, 0.8) for d in (0.5, 1.5, 4, 9, 16)]
    write_files(format_as(sweep, folder / "sweep.mdm"))
    head = 'name = "dut"\nmodel = "compact"\n[[measurement]]\nfile = "sweep.mdm"\n[core]\nverilog_a = "model.va"\n'
    (folder / "recipe.toml").write_text(head + text)
    return folder / "recipe.toml"


@pytest.fixture(scope="module")
def three(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    return rfmodel.build_model(recipe(folder, THREE_PINS, rs=2.5, lg=6e-11, pad=4e-14), folder / "out")


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    folder = tmp_path_factory.mktemp("five")
    size = '[device]\nfingers = 4\nfinger_width = "50 um"\nlength = "250 nm"\n'
    return rfmodel.build_model(recipe(folder, FIVE_PINS, size, rth=60), folder / "out")


def assert_near(values, truth):
    assert {name: values[name] for name in truth} == pytest.approx(truth, rel=0.03, abs=0)


def test_three_pins_give_their_values_back_from_far_defaults(three):
    values = three.card.values()
    assert_near(values, SHAPE | {"imax": IMAX, "cin": CIN, "cfb": CFB, "rs": 2.5, "Lg": 6e-11, "Cpg": 4e-14})
    assert "Rs" not in values and "Rsub" not in values and "half" not in values and "unused" not in values
    assert three.verification.passed and three.verification.verified


def test_five_pins_give_their_values_back_from_far_defaults(five):
    per_width = {"jmax": IMAX / 200e-6, "cin": CIN / 200e-6, "cfb": CFB / 200e-6}
    assert_near(five.card.values(), SHAPE | per_width | {"rth": 4 * 60})
    assert five.verification.passed and five.verification.verified


def test_twice_the_fingers_draw_twice_the_current(three, five):
    for card, fingers in ((three.card, 1), (five.card, 4)):
        once, twice = (card.current(-1.5, 6, fingers=n * fingers) for n in (1, 2))
        assert twice == pytest.approx(2 * once, rel=1e-6)


def test_a_size_that_the_card_cannot_follow_is_refused(three, five):
    with pytest.raises(rfmodel.InputError, match="finger_width cannot be set"):
        three.card.network([1e9], finger_width=1e-4)
    with pytest.raises(rfmodel.InputError, match="Gan has no such parameter"):
        five.card.under(length=5e-7).network([1e9])


def test_pads_can_be_left_out(three):
    bare = three.card.network(FREQUENCY, vgs=-1.6, vds=4, pads=False).s
    np.testing.assert_allclose(bare, measurement(-1.6, 4, rs=2.5, lg=6e-11).s, atol=0.02)


def test_each_dialect_loads_the_model_and_spells_its_names(five):
    spectre, hspice = five.card.netlist("spectre"), five.card.netlist("hspice")
    assert 'ahdl_include "core.va"' in spectre and "transistor Gan" in spectre and "Jmax=" in spectre
    assert "Ngf=" in spectre and '.hdl "core.va"' in hspice and "pre_osdi" in five.card.netlist()


def test_the_recipe_fixes_bounds_and_starts_in_any_spelling(tmp_path):
    text = 'fit = ["imax", "VHALF", "Slope", "Unused"]\n[fix]\nKnee = 0.8\nearly = 0.012\nCin = 3e-13\nCfb = 4e-14\n'
    text += "[start]\nVhalf = -2\n[bounds]\nSlope = [0.1, 0.7]\n"
    with pytest.warns(rfmodel.ModelWarning, match="no measurement depends on Unused"):
        card = rfmodel.extract(recipe(tmp_path, THREE_PINS, text))
    assert card.values()["slope"] == pytest.approx(0.7, rel=0.01) and "knee=0.8" in card.netlist()


@pytest.mark.parametrize(
    "source, text, cause",
    [
        (THREE_PINS, "[start]\nImax = -1", "Imax is outside its range"),
        (THREE_PINS, "[bounds]\nImax = [-2, -1]", "bounds.imax"),
        (THREE_PINS, 'fit = ["half"]', "is no real parameter"),
        (THREE_PINS, "[fix]\nKnee = -1", "Knee is outside its range"),
        (FIVE_PINS, 'fit = ["Wg"]\n[device]\nfinger_width = 5e-5', "Wg carries the size"),
        (THREE_PINS.replace("Unused", "KNEE"), "", "SPICE cannot tell apart"),
    ],
    ids=["start", "bounds", "localparam", "range", "size", "case"],
)
def test_bad_input_is_named(source, text, cause, tmp_path):
    with pytest.raises(rfmodel.InputError, match=cause):
        rfmodel.extract(recipe(tmp_path, source, text))


def test_a_model_that_is_off_at_every_bias_and_hides_a_default(tmp_path):
    """Its threshold is +3 V unless one is given, and below it there is no current at all."""
    source = """`include "disciplines.vams"
    module shy(d, g, s);
        inout d, g, s;
        electrical d, g, s;
        parameter real vto = 0, beta = 1e-4, alpha = 2;
        real drive;
        analog begin
            drive = max(V(g, s) - ($param_given(vto) ? vto : 3), 0);
            I(d, s) <+ beta * drive * drive * tanh(alpha * V(d, s));
        end
    endmodule
    """
    biases = [(g, d) for d in (0.3, 1, 5) for g in np.arange(-6, -1.9, 0.5)]
    rows = (f"{g},{d},{0.02 * max(g + 5.3, 0) ** 2 * np.tanh(0.9 * d)}\n" for g, d in biases)
    path = recipe(tmp_path, source)
    (tmp_path / "dc.csv").write_text("Vgs (V),Vds (V),Id (A)\n" + "".join(rows))
    path.write_text(path.read_text().replace("sweep.mdm", "dc.csv"))
    built = rfmodel.build_model(path, tmp_path / "out")
    assert_near(built.card.values(), {"vto": -5.3, "beta": 0.02, "alpha": 0.9})
    assert built.verification.passed and built.verification.verified


def test_the_manuals_example_compiles_with_three_pins():
    from rfmodel.compact.cores import CompactModel

    source = Path(__file__).parents[2].joinpath("docs/models/angelov.va").read_text()
    assert CompactModel("own", verilog_a=source).module.terminals == ["d", "g", "s"]


def test_two_sizes_of_a_p_channel_predict_a_third(tmp_path):
    """The model is the mirror image, and its own width is that of one finger."""
    source = FIVE_PINS.replace("V(g, s)", "V(s, g)").replace("V(d, s)", "V(s, d)").replace("I(d, s)", "I(s, d)")
    path = recipe(tmp_path, source, 'fit = ["Jmax", "Vhalf", "Slope", "Knee", "Early"]\n')
    text = path.read_text().replace('[[measurement]]\nfile = "sweep.mdm"\n', "")
    random = np.random.default_rng(3)
    for fingers, microns in ((2, 50), (8, 25)):
        biases = [(g, d) for d in (0.5, 1.5, 4, 9, 16) for g in np.arange(-4, 0.1, 0.4)]
        noisy = [fingers * microns / 200 * channel(g, d) * random.normal(1, 0.003) for g, d in biases]
        rows = (f"{-g},{-d},{-current}\n" for (g, d), current in zip(biases, noisy, strict=True))
        (tmp_path / f"n{fingers}.csv").write_text("Vgs (V),Vds (V),Id (A)\n" + "".join(rows))
        text += f'[[measurement]]\nfile = "n{fingers}.csv"\nfingers = {fingers}\nfinger_width = "{microns} um"\n'
    path.write_text(text)
    card = rfmodel.extract(path)
    assert card.current(1.7, -6, fingers=6, finger_width=40e-6) == pytest.approx(-1.2 * channel(-1.7, 6), rel=0.01)
