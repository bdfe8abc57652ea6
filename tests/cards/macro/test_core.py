from dataclasses import replace

import numpy as np
import pytest

from rfmodel.cards.folder import verify
from rfmodel.cards.macro.core import Core
from rfmodel.cards.macro.loading import load_core
from rfmodel.cards.macro.simulation import core_admittance
from rfmodel.circuit import PINS, s_parameters
from rfmodel.measurement.parameters import y_to_s
from rfmodel.messages import InputError
from tests import decks
from tests.cards.made_up import MACRO, grid, make_card, patch, write_netlists

F = np.array([1e8, 3e9, 2e10])
KIT = {
    "kit.lib": """* Corners
.lib tt
.param shift=0 unused = {1 + 2}
.include "models/n fet.inc"
.endl tt
.LIB SS
.param shift=0.3
.lib 'kit.lib' tt
.param shift = 0.1  $ the later value holds
.ENDL
""",
    "models/n fet.inc": """* Licence: do as you like.
.option scale=1u
.param base=0.45, vt='base + shift' oxide=4n
.func twice(x) {2*x}
.model bin.1 nmos level=54 version=4.8 lmin=0.1u lmax=0.5u wmin=0.1u wmax=1m
* a remark among the continuations
+ toxe={oxide} vth0={vt} igcmod=1 igbmod=1
.model bin.2 nmos (level=54 version=4.8 lmin=0.5u lmax=9u wmin=0.1u wmax=1m toxe={oxide} vth0={vt + 0.2})
.model other pmos level=54
.subckt nfet d g s b w=1 l=1
.param half={w/2}
Mn d g s b bin w={twice(half)} l={l}
Xextra g d fringe c={w*0.1f}
.ends nfet
.subckt fringe a b params: c=1f
C1 a b {c}
.ends
""",
}
PLAIN_KIT = KIT["models/n fet.inc"].replace("0.45,", "0.45")  # ngspice 39 hangs on that comma, which load_core drops


@pytest.fixture
def kit(tmp_path):
    (tmp_path / "models").mkdir()
    for name, text in KIT.items():
        (tmp_path / name).write_text(text)
    return tmp_path / "kit.lib"


def at_27(lines):
    """tests.decks runs at 290 K, so set the temperatures after the deck is read."""
    return [*lines, ".control", "option temp=27 tnom=27", ".endc"]


def assert_core_matches(core, lines, vgs, vds):
    expected = decks.s_parameters(at_27(lines), PINS, F, {"g": vgs, "d": vds})
    assert abs(expected[0, 0, 1]) > 0.05
    np.testing.assert_allclose(y_to_s(core_admittance(core, [0, vgs], vds, F)[1]), expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("device, sign", [("n18", 1), ("P18", -1)])
def test_bsim3_of_either_polarity(bsim3, device, sign):
    core, files, _ = load_core(bsim3, device, " w = 5u\nl=0.18u m=8")
    assert files == [bsim3] and not core.is_subcircuit and "junction" not in core.library
    assert_core_matches(core, [bsim3.read_text(), f"M1 d g s b {device} w=5u l=0.18u m=8"], 0.9 * sign, 1.2 * sign)


@pytest.mark.parametrize("section", ["tt", "ss"])
@pytest.mark.parametrize("call", ["X nfet w=40 l=0.2", "X nfet w=10 l=0.7 m=4", "M bin w=40 l=0.7"])
def test_a_kit_with_corners_bins_and_subcircuits(kit, section, call):
    letter, device, parameters = call.split(" ", 2)
    core, files, _ = load_core(kit, device, parameters, section)
    assert [file.name for file in files] == ["kit.lib", "n fet.inc"]
    assert "do as you like" in core.library and "unused" not in core.library and "other" not in core.library
    lines = [
        f".param shift={0.1 * (section == 'ss')}",
        PLAIN_KIT,
        # Written out, because ngspice 39 does not hand m= down to the fringe.
        *(f"{letter}{k} d g s b {device} {parameters.removesuffix(' m=4')}" for k in range(4 if "m=4" in call else 1)),
    ]
    assert_core_matches(core, lines, 1.2, 1.2)


@pytest.mark.parametrize("name", ["dut", "nfet", "Fringe"])
def test_the_macro_stands_beside_the_same_kit_at_another_corner(kit, name):
    card = make_card(MACRO, core=load_core(kit, "nfet", "w=40 l=0.2", "tt")[0], name=name)
    theirs = PLAIN_KIT.replace(name.lower(), "theirs")
    lines = [".param shift=0.3", theirs, card.netlist(), f"X1 d g 0 0 {name}", "M2 0 0 0 0 bin w=1 l=0.2"]
    values = card.clamped_values(0, 0) | {"core": core_admittance(card.core, 1, 1.2, F)}
    np.testing.assert_allclose(
        decks.s_parameters(at_27(lines), ("g", "d"), F, {"g": 1, "d": 1.2}),
        s_parameters(card.circuit.seen_from("g", "d"), values, F)[0],
        atol=1e-5,
    )


def test_any_list_of_frequencies_even_across_a_sharp_resonance(core):
    tank = Core(".subckt t d g s b\nL1 d m 1n\nR1 m n 0.1\nC1 n s 1p\n.ends\n", "t", is_subcircuit=True)
    f = np.array([0, 1e8, 7e8, 5.03e9, 3e9, 2e10])
    s = 2j * np.pi * f
    expected = s * 1e-12 / (1 + s * 1e-13 + s**2 * 1e-21)
    np.testing.assert_allclose(core_admittance(tank, 0, 0, f)[0, :, 0, 0], expected, rtol=1e-9, atol=1e-15)
    for frequency in (f, np.linspace(1e8, 4e10, 7)):
        single = np.concatenate([core_admittance(core, 1, 1, one) for one in frequency], axis=1)
        np.testing.assert_allclose(core_admittance(core, 1, 1, frequency), single, rtol=0, atol=1e-11)


def test_verify_allows_for_leakage_and_sees_an_alteration(tmp_path):
    (tmp_path / "leaky.lib").write_text(
        ".model n nmos level=54 version=4.8\n.subckt leaky d g s b\nM1 d g s b n w=50u l=0.2u\nRl g b 1k\n.ends\n"
    )
    card = make_card(MACRO, grid(3, 3), core=load_core(tmp_path / "leaky.lib", "leaky")[0])
    folder = write_netlists(card, tmp_path / "out")
    (tmp_path / "leaky.lib").unlink()
    result = verify(card, folder)
    assert result.passed and result.verified and not result.notices
    (folder / "model.lib").write_text(card.netlist().replace("60.0", "60.6"))
    assert not any(check.passed for check in verify(card, folder).checks)


def test_the_sky130_core(data, tmp_path):
    core, *_ = load_core(data / "sky130" / "core.lib", "nch", "w=5.05e-06 l=1.5e-07 m=16")
    card = make_card(MACRO, (patch([0, 0.9, 1.8], [0, 1.8]),), core=core)
    assert verify(card, write_netlists(card, tmp_path)).passed
    assert "Apache-2.0" in card.netlist()


def test_a_macro_has_no_bias_parameters_and_no_veriloga(core):
    card = make_card(MACRO, core=core)
    assert ".subckt dut d g s b pads=1.0 m=1\n" in card.netlist()
    with pytest.raises(InputError, match="no Verilog-A form"):
        card.netlist("veriloga")
    with pytest.raises(InputError, match=r"'\.control' is not allowed"):
        replace(card, core=replace(core, library=core.library + ".control\necho hi\n.endc\n")).netlist()


@pytest.mark.parametrize(
    "more, device, parameters, words",
    [
        ("", "n81", "", "did you mean 'n18'"),
        ("", "junction", "", "is of type 'd'"),
        ("", "n18\n.control", "", "core.device"),
        ("", "n18", "w=1u\n.control", r"core.parameters: '\.control'"),
        ("", "n18", "w={1u};x", "core.parameters"),
        (" .CONTROL\necho hi\n.endc", "n18", "", r"line 7: a \.control block"),
        (".include absent.lib", "n18", "", r"line 7: .*absent\.lib: no such file"),
        (".include bsim3.lib", "n18", "", "includes itself"),
        (".lib bsim3.lib tt", "n18", "", "no section 'tt'"),
        (".lib a\n.endl\n.lib b\n.endl", "x", "", "must name one: a, b"),
        (".subckt x d g s\n.ends", "x", "", "has 3 pins"),
        (".subckt x d g s b", "x", "", r"line 7: \.subckt has no \.ends"),
        (".subckt x d g s b\nA1 d g code\n.ends", "x", "", "line 8: 'a1' is not allowed"),
    ],
)
def test_refusals(bsim3, more, device, parameters, words):
    bsim3.write_text(bsim3.read_text() + more)
    with pytest.raises(InputError, match=words):
        load_core(bsim3, device, parameters)


def test_a_command_disguised_as_a_comment_stays_a_comment(bsim3):
    bsim3.write_text(f"*#echo hi\n{bsim3.read_text()}*#echo hi\n")
    assert "#" not in make_card(MACRO, core=load_core(bsim3, "n18")[0]).netlist()


def test_ngspices_complaint_is_quoted(core, monkeypatch):
    with pytest.raises(InputError, match=r"ngspice says: .*colour"):
        core_admittance(replace(core, parameters="w=1u colour=3"), 1, 1, F)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="ngspice was not found"):
        core_admittance(core, 1, 1, F)
