"""The table card follows whatever circuit was fitted, or says why it cannot. The device is the demo's closed form."""

from dataclasses import replace

import numpy as np
import pytest

from rfmodel.cards.interface import NoCard
from rfmodel.cards.table.card import TableCard
from rfmodel.cards.table.dispersion import _poles
from rfmodel.cards.table.splitting import split
from rfmodel.circuit import Capacitor, Inductor, s_parameters
from rfmodel.extraction.own_circuit import read_own_circuit
from rfmodel.files import write_files
from rfmodel.fit import fit_error
from rfmodel.models import bulk
from rfmodel.workflow.demo import current_and_charges, demo_files, element_values
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs
from tests.cards.table.bsim_sweep import FREQUENCY, sweep

CHANNEL = "Cgs gi si 40f; Cgd gi di 20f; gds di si di si 1m; Rg g gi 5"
PLAIN = f"{CHANNEL}; gm di si gi si 30m"


def split_of(lines):
    text = "\n".join([".subckt dut d g s b", *lines.split("; "), "Rbody b s 100", ".ends"])
    circuit = read_own_circuit(text, "dut.cir")
    parts = split(circuit.circuit, {name: np.array([value]) for name, value in circuit.starts.items()})
    parts.check()
    return parts


@pytest.mark.parametrize(
    "lines, series",
    [
        (f"{PLAIN}; Rd d di 3; Rs si s 2", (3, 2)),
        (f"{PLAIN}; Rd1 d di 3; Rd2 d di 6; Vs si s 0", (2, 0)),
        (f"{PLAIN}; Rskin d x 7; Lskin d x 1p; Rd x di 3; Rs si s 2", (3, 2)),
        (f"{PLAIN}; Ld d x 9p; Ls y s 4p; K1 Ld Ls 0.3; Rd x di 3; Rs si y 2; Rds di si 200; Rgs gi si 1meg", (3, 2)),
        (f"{CHANNEL}; gm si di si gi 30m; Rd d di 3; Rs si s 2; Rl1 d 0 1e12; Rl2 g 0 1e12; Rl3 b 0 1e12", (3, 2)),
    ],
)
def test_the_channel_and_its_series_resistances_are_found(lines, series):
    network = split_of(lines).network
    assert (network.drain, network.gate, network.source, network.body) == ("di", "gi", "si", "si")
    assert network.series == pytest.approx(series)
    assert ("K1" in lines) == any(e.name == "K1" for e in network.fixed)


def test_a_delay_and_a_pole_on_helper_nodes_belong_to_the_channel():
    delay = "Gsense 0 now gi si 2; Gmatch now 0 now 0 1; T1 now 0 late 0 z0=1 td=1p; Gload late 0 late 0 1"
    pole = "Gin 0 slow di si 1; Rslow slow 0 2; Cslow slow 0 0.1n; Gslow di si slow 0 1m"
    parts = split_of(f"{CHANNEL}; {delay}; gm di si late 0 30m; {pole}; Rd d di 3; Rs si s 2")
    assert parts.network.gate == "gi" and {e.name for e in parts.network.fixed} == {"Rd", "Rs", "Rbody"}
    assert _poles(parts) == pytest.approx([0.2e-9])


@pytest.mark.parametrize(
    "lines, reason",
    [
        (f"{PLAIN}; Rd d di 3; Rs si s 2; Rfeedback d g 500", "past the channel, through Rfeedback"),
        (f"{PLAIN}; Rd d di 3; Rs si s 2; Gpad d s d s 1m", "past the channel, through Gpad"),
        (f"{PLAIN}; Rd d di 3; Rs si s 2; Gother g s d s 1m", "outside its channel: Gother"),
        (f"{CHANNEL}; Rd d di 3; Rs si s 2", "no transconductance"),
    ],
)
def test_a_circuit_that_tables_cannot_stand_for_is_refused(lines, reason):
    with pytest.raises(NoCard, match=reason):
        split_of(lines)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    write_files(demo_files(folder, steps=(9, 7), points=10))
    return folder, extract(read_inputs(folder / "recipe.toml")).card


def test_the_plain_netlist_fed_back_as_custom_draws_the_true_current(demo):
    folder, card = demo
    (folder / "plain.cir").write_text(card.plain_netlist(0.6, 0.8, None, None))
    per_bias = '["Rg", "Cgs", "Cgd", "Cgb", "Cjd", "Cds", "gm", "G_Cm", "gmb", "gds"]'
    recipe = (folder / "recipe.toml").read_text().replace('"bulk"', '"custom"')
    (folder / "custom.toml").write_text(f'{recipe}[circuit]\nnetlist = "plain.cir"\nper_bias = {per_bias}\n')
    table = TableCard.make(extract(read_inputs(folder / "custom.toml")).card)
    biases = (0.52, 0.9), (0.83, 0.5), (1.1, 1.1)
    current, s = sweep([table.netlist()], table.name, biases)
    vgs, vds = np.transpose(biases)
    assert current == pytest.approx(current_and_charges(vgs, vds)[0], rel=0.01)
    assert fit_error(s, s_parameters(bulk.CIRCUIT.seen_from("g", "d"), element_values(vgs, vds), FREQUENCY)).max() < 3


def test_a_pad_that_a_negative_capacitance_offsets_is_given_to_the_channel(demo):
    _, card = demo
    estimates = dict(card.default_device.estimates)
    cds = estimates["Cds"]
    estimates |= {
        "Cds": replace(cds, value=cds.value - 1e-13),
        "Cpd": replace(cds, value=1e-13),
        "Ld": replace(cds, value=1e-13),
    }
    circuit = card.circuit.renamed({"d": "di"}).adding([Inductor("Ld", "d", "di"), Capacitor("Cpd", "d", "s")])
    table = TableCard.make(replace(card, circuit=circuit, devices=(replace(card.default_device, estimates=estimates),)))
    vgs, vds = np.array([0.52, 0.83]), np.array([0.9, 0.5])
    true = s_parameters(bulk.CIRCUIT.seen_from("g", "d"), element_values(vgs, vds), FREQUENCY)
    assert fit_error(table.s_parameters(FREQUENCY, vgs, vds), true).max() < 2
    assert any("Cpd is" in notice.text for notice in table.model.notices)
