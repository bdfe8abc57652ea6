"""A kit whose transistor is compiled Verilog-A, and a card around the other corners of its kit."""

from dataclasses import replace

import numpy as np
import pytest

import rfmodel
from rfmodel.cards.folder import verify
from rfmodel.cards.kinds import load_card
from rfmodel.cards.macro.loading import load_core
from rfmodel.cards.macro.reference import ReferenceTransistor
from rfmodel.cards.macro.sizing import gate_area
from rfmodel.compact.scaling import Layout
from rfmodel.compact.transistor import Structure
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice, openvaf
from tests import decks, devices
from tests.cards.macro.test_kits import SCALED, current
from tests.cards.macro.test_reference import drain_currents
from tests.cards.made_up import MACRO, grid, make_card, write_netlists

needs_osdi = pytest.mark.skipif(not (ngspice.has_osdi() and openvaf.installed()), reason="needs OSDI and OpenVAF")
CORNERS = """.lib tt
.param shift=0
.include device.lib
.endl
.lib ss
.param shift=0.08
.include device.lib
.endl
"""
DEVICE = """.subckt nfet d g s b w=1u l=1u ng=1 m=1
.model n {kind} type=1 vfbo={{-1 + shift}} {more}
.model p {kind} type=-1
.if (ng > 1)
N1 d g s b n w={{w}} l={{l}} nf={{ng}} mult={{m}}
.else
N1 d g s b n w={{w}} l={{l}} mult={{m}}
.endif
.ends
"""
SQUARE_LAW = """`include "disciplines.vams"
module quadratic(d, g, s, b);
  inout d, g, s, b; electrical d, g, s, b;
  parameter integer type = 1; parameter real vfbo = 0;
  (* type="instance" *) parameter real w = 1u, l = 1u, nf = 1, mult = 1;
  analog I(d, s) <+ 1e-5 * mult * w / l * pow(V(g, s) - vfbo, 2) * tanh(V(d, s));
endmodule
"""
SIZE = "w=40u l=0.2u ng=8 m=2"


def write_kit(folder, kind="psp103va", more=""):
    (folder / "kit.lib").write_text(CORNERS)
    (folder / "device.lib").write_text(DEVICE.format(kind=kind, more=more))
    return folder / "kit.lib"


@needs_osdi
def test_each_corner_draws_the_kits_own_current(tmp_path):
    kit = write_kit(tmp_path, more="later=0 latest=2")
    core, _, (supplied, ignored) = load_core(kit, "nfet", SIZE, "tt")
    assert "PSP 103.4" in supplied.text and "no parameter latest," in ignored.text and core.polarity == 1
    card = make_card(MACRO, grid(3, 3), core=core)
    result = verify(card, write_netlists(card, tmp_path / "out"))
    assert result.passed and result.verified
    loading = f".control\npre_osdi {openvaf.supplied('psp103v4.osdi')}\n.endc"
    for section in ("tt", "ss"):
        expected = current([loading, f".lib {kit} {section}", f"X1 d g 0 0 nfet {SIZE}"])
        ours = current([loading, card.in_section(section)[0].netlist(), "X1 d g 0 0 dut m=3"])
        assert ours == pytest.approx(3 * expected, rel=1e-4)


@needs_osdi
def test_a_users_own_module(tmp_path, monkeypatch):
    kit, source, binary = write_kit(tmp_path, "quadratic"), tmp_path / "square.va", tmp_path / "square.osdi"
    source.write_text(SQUARE_LAW)
    binary.write_bytes(openvaf.compiled(SQUARE_LAW))
    core, files, _ = load_core(kit, "nfet", SIZE, "tt", verilog_a=source)
    card = make_card(MACRO, grid(3, 3), core=core)
    assert source in files and verify(card, write_netlists(card, tmp_path / "out")).passed
    monkeypatch.delenv("RFMODEL_ALLOW_BINARY", raising=False)
    with pytest.raises(InputError, match="--allow-binary"):
        load_core(kit, "nfet", SIZE, "tt", osdi=binary)
    with pytest.raises(InputError, match="needs the module psp103va, but the one named is quadratic"):
        load_core(write_kit(tmp_path), "nfet", SIZE, "tt", verilog_a=source)


@needs_osdi
def test_a_plain_model_of_a_users_module_at_any_size(tmp_path):
    (tmp_path / "a.lib").write_text(".model n quadratic vfbo=0.5\n")
    (tmp_path / "a.va").write_text(SQUARE_LAW)
    transistor = ReferenceTransistor.open([tmp_path / "a.lib"], "n", verilog_a=tmp_path / "a.va")
    points = transistor.solve(Structure(Layout(4, 5e-6, 1e-6)), np.array([[0.7, 1.5, 0, 0]]))
    assert points.currents[0, 0] == pytest.approx(2e-4 * np.tanh(0.7))


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="module quadratic; name its source in 'verilog_a'"):
        load_core(write_kit(tmp_path, "quadratic"), "nfet", SIZE, "tt")
    monkeypatch.setattr(ngspice, "has_osdi", lambda: False)
    with pytest.raises(InputError, match=r"without OSDI .*install"):
        load_core(write_kit(tmp_path), "nfet", SIZE, "tt")


def test_a_saved_card_remembers_its_kit(tmp_path):
    kit = write_kit(tmp_path)
    (tmp_path / "device.lib").write_text(".model n nmos level=54 version=4.8 vth0={0.4 + shift}\n")
    card = make_card(MACRO, core=load_core(kit, "n", "w=40u l=0.2u", "tt").core)
    (tmp_path / "model.json").write_text(card.saved()["model.json"])
    slow, files = load_card(tmp_path / "model.json").in_section("ss")
    expected = current([f".lib {kit} ss", "M1 d g 0 0 n w=40u l=0.2u"])
    assert kit in files and current([slow.netlist(), "X1 d g 0 0 dut"]) == pytest.approx(expected, rel=1e-4)
    (at_27,) = drain_currents([f".lib {kit} ss", "M1 d g s b n w=40u l=0.2u"], np.array([[1.2, 1.0, 0, 0]]))
    assert slow.drain_current([0.5, 1.0], 1.2)[1] == pytest.approx(at_27, rel=1e-4)
    forgetful = replace(card, core=replace(card.core, kit=()))
    with pytest.raises(InputError, match="does not say where the kit"):
        forgetful.in_section("ss")
    assert forgetful.in_section("ss", [kit])[0].netlist() == slow.netlist()


def test_the_gate_area_in_a_scaled_kit(tmp_path):
    (tmp_path / "kit.lib").write_text(SCALED)
    core = load_core(tmp_path / "kit.lib", "nfet", "w=20 l=0.2 nf=4 m=3").core
    assert core.scale == 1e-6 and gate_area(core) == pytest.approx(12e-12, abs=0)
    assert gate_area(replace(core, parameters="w=20")) is None


@needs_osdi
@pytest.mark.parametrize("device, size, sign", [("nmos", "w=64u l=0.13u ng=16", 1), ("pmos", "w=100u l=2u ng=10", -1)])
def test_a_known_network_around_ihps_transistor_comes_back(data, tmp_path, monkeypatch, device, size, sign):
    kit, psp = data / "kits/ihp/cornerMOSlv.lib", openvaf.supplied("psp103v4.osdi")
    kit_lines = [f".control\npre_osdi {psp}\n.endc", f".lib {kit} mos_tt"]
    network = ["Rg g gi 7", "Rsub bi 0 90", "C1 gi 0 4f", "C2 gi d 3f", f"X1 d gi 0 bi sg13_lv_{device} {size}"]
    frequency = np.linspace(5e8, 2.5e10, 12)
    biases = sign * np.array([(0.0, 0.2), (0.0, 1.2), (0.8, 1.2)])
    measurements = tuple(
        Measurement(frequency, decks.s_parameters(kit_lines + network, "gd", frequency, {"g": g, "d": d}, 27), g, d)
        for g, d in biases.tolist()
    )
    core = f'library = "{kit}"\nsection = "mos_tt"\ndevice = "sg13_lv_{device}"\nparameters = "{size}"\nosdi = "{psp}"'
    recipe = replace(devices.Device("bsim-macro", measurements, {}, {}), settings=f"[core]\n{core}").write(tmp_path)
    monkeypatch.setenv("RFMODEL_ALLOW_BINARY", "1")
    built = rfmodel.build_model(recipe, tmp_path / "out")
    assert built.verification.passed and built.verification.verified
    values = built.card.values()
    assert (values["Rg"], values["Rsub"]) == pytest.approx((7, 90), rel=0.03)
    slow = load_card(tmp_path / "out/model.json").in_section("mos_ss")[0]
    kit_lines[1] = f".lib {kit} mos_ss"
    expected = drain_currents([*kit_lines, f"X1 d g s b sg13_lv_{device} {size}"], sign * np.array([[1.2, 0.9, 0, 0]]))
    assert slow.drain_current(0.9 * sign, 1.2 * sign) == pytest.approx(expected[0], rel=1e-3)


@pytest.mark.parametrize("stated", ["w=80u", "l=1u", "nf=2"])
def test_a_size_on_an_instance_stops_the_simulation(core, stated):
    netlist = make_card(MACRO, core=core).netlist()
    assert current([netlist, "X1 d g 0 0 dut"]) > 0
    with pytest.raises(AssertionError, match=f"c{stated.partition('=')[0]}_cannot_be_changed"):
        current([netlist, f"X1 d g 0 0 dut {stated}"])
