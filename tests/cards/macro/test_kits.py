"""Foundry kits as they ship, in decks that rfmodel did not write."""

import pytest

from rfmodel.cards.folder import verify
from rfmodel.cards.macro.loading import load_core
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice
from tests import decks
from tests.cards.made_up import MACRO, grid, make_card, write_netlists

BINS = "".join(
    f".model {{0}}.{k} nmos level=54 version=4.5 lmin=0.1u lmax=1u wmin={low}u wmax={high}u vth0={vth} toxe=4n\n"
    for k, (low, high, vth) in enumerate([(0.1, 10, 0.6), (10, 100, 0.4)])
)
# In microns, with its bins and its parameters inside the subcircuit.
SCALED = f""".option scale=1u
.param switch=1
.subckt nfet d g s b
.param l=1 w=1 nf=1
mn d g s b a_long_name_for_the_model_of_a_kit l={{l}} w={{w}} nf={{nf}} delvto={{switch*AGAUSS(0,0.05,1)}}
{BINS.format("a_long_name_for_the_model_of_a_kit")}.ends
"""
# In corners, with its switch in another file, a model of the subcircuit's name, and an m that it does not apply.
SECTIONED = f""".lib typical
{BINS.format("nfet")}.subckt nfet d g s b w=1u l=1u nf=1 m=1
.param shift='agauss(0,max(0.05, 0),1)'
m0 d g s b nfet w=w l=l nf=nf delvto='shift*switch'
.ends nfet
.endl
"""


def current(lines, vgs=1.0):
    sources = ["Vd d 0 1", f"Vg g 0 {vgs}"]
    return -decks.ngspice([*lines, *sources], ["op", "wrdata out i(vd)"], 1)[0, 0]


@pytest.fixture(params=["scaled", "sectioned"])
def kit(request, tmp_path):
    """What `load_core` takes, the lines that load it in a deck, and its unit of length."""
    (tmp_path / "design.lib").write_text(".param switch=1\n")
    (tmp_path / "kit.lib").write_text(SCALED if request.param == "scaled" else SECTIONED)
    if request.param == "scaled":
        return [tmp_path / "kit.lib"], None, [f".include {tmp_path}/kit.lib"], ""
    lines = [f".include {tmp_path}/design.lib", f".lib {tmp_path}/kit.lib typical"]
    return [tmp_path / "design.lib", tmp_path / "kit.lib"], "typical", lines, "u"


@pytest.mark.parametrize("width, fingers, m", [(80, 16, 1), (160, 32, 1), (5, 1, 16)])
def test_the_bin_is_one_fingers_in_any_deck(kit, width, fingers, m):
    files, section, own_lines, unit = kit
    core, _, (notice,) = load_core(files, "nfet", f"w={width}{unit} l=0.15{unit} nf={fingers} m={m}", section)
    assert "switched off" in notice.text
    model = ".model n nmos level=54 version=4.5 vth0=0.6 toxe=4n"
    expected = current([model, f"M1 d g 0 0 n w={width}u l=0.15u nf={fingers} m={2 * m}"])
    card = [make_card(MACRO, core=core, name="nfet_rf").netlist()]
    uses = ["X1 d g 0 0 cell m=2", f"X2 0 0 0 0 nfet w=1{unit} l=0.15{unit}"]
    cell = [".subckt cell d g s b", "X1 d g s b nfet_rf", ".ends"]
    for deck in (card + cell + uses[:1], own_lines + card + cell + uses, uses + cell + card + own_lines):
        assert current(deck) == pytest.approx(expected, rel=1e-4)


def test_a_missing_second_file_is_explained(tmp_path):
    (tmp_path / "kit.lib").write_text(SECTIONED)
    with pytest.raises(InputError, match="list both"):
        load_core(tmp_path / "kit.lib", "nfet", "w=5u l=0.15u")


@pytest.mark.parametrize("kind, sign", [("nmos", 1), ("pmos", -1)])
def test_a_cold_bias_verifies(tmp_path, kind, sign):
    (tmp_path / "a.lib").write_text(
        f".model t {kind} level=54 version=4.8 rsh=8 rdsmod=1 igcmod=1 vth0={-0.3 * sign}\n"
    )
    card = make_card(MACRO, grid(3, 3), core=load_core(tmp_path / "a.lib", "t", "w=50u l=0.2u nrd=1 nrs=2").core)
    assert card.core.polarity == sign and "?" not in card.netlist().partition(".subckt")[0]
    assert verify(card, write_netlists(card, tmp_path / "out")).passed


def test_the_console_program_goes_first(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name: f"/bin/{name}")
    assert ngspice._job("", [], [])[0][0].endswith("ngspice_con")
