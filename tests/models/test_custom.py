"""The user's own circuit. Its measurements come from the same netlist, run by ngspice."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import skrf

import rfmodel
from rfmodel.extraction.own_circuit import read_own_circuit
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError
from tests import decks, devices

F = np.linspace(0.5e9, 30e9, 40)
TRUE = {"Lg": 2e-10, "Ld": 3e-10, "K1": 0.2, "Rg": 4, "Cgs": 2e-13, "Cgd": 3e-14, "Gm": 0.06, "Gds": 4e-3, "T1": 65}
TRUE |= {"T1_td": 4e-12, "Cds": 5e-14}
NETLIST = """.subckt mine drain gate source body
T1 gate source G1 source Z0={T1} TD={T1_td}
Lg g1 g2 {Lg}
Ld drain di {Ld}
K1 Lg LD {K1}
Rg g2 gi {Rg}
Cgs gi source {Cgs}
Cgd gi di {Cgd}
Cds di source {Cds}
Gm di source gi source {Gm}
Gds di source di source {Gds}
.ends
"""


def recipe(folder, device, netlist, more=""):
    settings = f'[circuit]\nnetlist = "own.cir"\n{more}'
    return replace(device, model="custom", settings=settings, extra_files={"own.cir": netlist}).write(folder)


def rough(values):
    return {name: value * (2, 0.5)[k % 2] for k, (name, value) in enumerate(values.items())}


def test_lines_and_coupled_inductors_over_bias(tmp_path):
    gains = {(0.5, 1.0): 0.03, (0.7, 1.0): 0.06}
    measurements = tuple(
        Measurement(
            F, decks.s_parameters([NETLIST.format(**TRUE | {"Gm": gm}), "X1 d g 0 0 mine"], ("g", "d"), F), *bias
        )
        for bias, gm in gains.items()
    )
    path = recipe(
        tmp_path, devices.Device("", measurements, {}, {}), NETLIST.format(**rough(TRUE)), 'per_bias = ["gm"]'
    )
    built = rfmodel.build_model(path, tmp_path / "out")
    assert built.verification.passed and built.verification.verified
    assert built.card.values(0.7, 1.0) == pytest.approx(TRUE, rel=0.01)
    assert built.card.values(0.5, 1.0)["Gm"] == pytest.approx(0.03, rel=0.01)


def test_a_printed_card_is_taken_back(tmp_path, run):
    device = devices.lone_fet(devices.HEMT, F, 1e-4)
    run("extract", device.write(tmp_path), "-o", tmp_path)
    status, text = run("netlist", tmp_path / "model.json", "--vgs", -1.5, "--vds", 10)
    assert status == 0 and "{" not in text and ".param" not in text
    s = decks.s_parameters([text, "X1 d g 0 0 dut"], ("g", "d"), F)
    np.testing.assert_allclose(s, rfmodel.load(tmp_path / "model.json").network(F).s, atol=1e-6)
    card = rfmodel.extract(recipe(tmp_path, device, text))
    assert card.fit_errors[0] < 0.1 and card.values()["gm"] == pytest.approx(0.07, rel=0.05)


def test_parameters_delays_and_suffixes():
    own = read_own_circuit(
        ".param c=1.5pF\n.SUBCKT x d g s b\nC1 g s {c}\nC2 g d '0.1*c'\nR1 d s 2MEG ; load\n"
        "G1 d s g s 5m\n+ td=2ps\n.ENDS",
        "x",
    )
    assert own.starts == {"c": 1.5e-12, "R1": 2e6, "G1": 5e-3, "G1_td": 2e-12}
    assert own.circuit.elements[1].value(own.starts) == pytest.approx(1.5e-13)


@pytest.mark.parametrize(
    "line, cause",
    [
        ("D1 g s diode", "line 4: 'D1' is not a linear element"),
        ("R2 g s", "line 4: R2 must be written as"),
        ("R2 g s 1k tc1=3", "line 4: R2 must be written as"),
        ("R2 g s big", "line 4: 'big' is not a number"),
        ("r1 g s 5", "line 4: 'r1' must be a new name"),
        ("L1 g s -1n", "line 4: L1 cannot be"),
        ("C2 g typo 1p", "line 4: nothing else is joined to node 'typo'"),
        ("K1 R1 L9 0.5", "line 4: K1 must couple"),
        ("T1 g s d 0 z0=50 td=1p", "line 4: both ends"),
        (".subckt y d g s b", "line 4: must hold one subcircuit"),
    ],
)
def test_a_bad_line_is_named(line, cause):
    with pytest.raises(InputError, match=cause):
        read_own_circuit(f".subckt x d g s b\nR1 g s 1\nC1 d s 1p\n{line}\n.ends\n", "own.cir")


def test_wus_circuit_from_rough_values(data, tmp_path):
    folder = data / "four-port/m2"
    truth = json.loads((folder / "truth.json").read_text())
    values = truth["fixed"] | list(truth.values())[-1]
    wiring = ["Cgs g s", "Cgd g d", "Cgb g b", "Csb s sb", "Cdb d db", "Rsb sb bi", "Rdb db bi", "Rbb bi b"]
    wiring += ["gm d s g s", "gds d s d s"]
    lines = [f"{line} {rough(values)[line.split()[0]]}" for line in wiring]
    (tmp_path / "wu.cir").write_text("\n".join([".subckt wu d g s b", *lines, ".ends"]))
    text = re.sub(r'"(\S+\.s4p)"', rf'"{folder}/\1"', (folder / "recipe.toml").read_text()).replace(
        "t-substrate", "custom"
    )
    own = [name for name in values if name not in truth["fixed"]]
    (tmp_path / "r.toml").write_text(f'{text}\n[circuit]\nnetlist = "wu.cir"\nper_bias = {json.dumps(own)}\n')
    bias = map(float, list(truth)[-1].split(","))
    assert rfmodel.extract(tmp_path / "r.toml").values(*bias) == pytest.approx(values, rel=0.03)


def test_the_public_circuit():
    circuit = rfmodel.Circuit([rfmodel.Resistor("R", "in", "out"), rfmodel.Capacitor("C", "out", "0")], ["in", "out"])
    medium = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(F, unit="Hz"))
    networks = [medium.resistor(20) ** medium.shunt_capacitor(c) for c in (1e-13, 3e-13)]
    values = {"R": 20, "C": np.array([1e-13, 3e-13])}
    np.testing.assert_allclose(circuit.s_parameters(values, F), [network.s for network in networks], atol=1e-9)
    assert circuit.noise_parameters(values, F).rn.shape == (2, len(F))
    fit = circuit.fit(networks, {"R": 100, "C": 1e-12}, per_network=["C"])
    np.testing.assert_allclose([fit.values["R"], *fit.values["C"]], [20, 1e-13, 3e-13], rtol=1e-5)
    text = circuit.netlist({"R": 20, "C": 1e-13}, "rc")
    np.testing.assert_allclose(decks.s_parameters([text, "X1 a b rc"], ("a", "b"), F), networks[0].s, atol=1e-6)
