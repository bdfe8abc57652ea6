import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import skrf

import rfmodel
from rfmodel.cards.fitted.csv_tables import csv_text
from rfmodel.fit import fit_error
from rfmodel.workflow.demo import in_pads
from tests import devices


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    return rfmodel.extract(devices.bulk().write(tmp_path_factory.mktemp("bulk")))


def test_the_library_reads_like_the_job(card):
    truth = devices.bulk().measurements[-1]
    assert card.values(vgs=1.0, vds=1.2)["gm"] == pytest.approx(devices.bulk().by_bias[1.0, 1.2]["gm"], rel=1e-3)
    network = card.network(skrf.Frequency.from_f(truth.frequency, unit="Hz"), vgs=1.0, vds=1.2)
    assert isinstance(network, skrf.Network) and fit_error(network.s, truth.s) < 0.05
    assert card.network([1e9], ports=("g", "d", "s", "b")).nports == 4
    assert "subckt dut" in card.netlist("spectre")
    assert card.merit(1.0, 1.2)["ft"] > 50e9
    assert "<td>Rsub</td>" in card._repr_html_() and "dut" in repr(card)
    assert {row["name"] for row in card.parameters() if not row["determined"]} >= {"Cjs"}


def test_a_card_refuses_what_was_not_measured(card):
    with pytest.raises(rfmodel.InputError, match=r"outside the measured range: vgs -0\.5 to 1 V, vds 0 to 1\.2 V"):
        card.values(vgs=1.1, vds=1.0)
    with pytest.raises(rfmodel.InputError, match="finite"):
        card.network(1e9, vgs=float("nan"))
    with pytest.warns(rfmodel.ModelWarning, match="beyond the fitted band"):
        card.network(90e9)


def test_a_saved_card_is_the_same_card(card, tmp_path):
    card.save(tmp_path / "model.json")
    json.loads((tmp_path / "model.json").read_text(), parse_constant=pytest.fail)
    again = rfmodel.load(tmp_path / "model.json")
    assert again.netlist() == card.netlist() and again.values(0.7, 0.4) == card.values(0.7, 0.4)
    assert str(again.parameters()) == str(card.parameters())


@pytest.mark.parametrize(
    "old, new, cause",
    [
        ('"format_version": 3', '"format_version": 99', "upgrade"),
        ('"name": "dut"', '"name": "dut\\n.control"', "not a plain name"),
        ('"a": "g"', '"a": "g 0 1\\n.include x"', "not a plain name"),
        ('"laws"', '"lows"', "'laws' is missing"),
        ('"vds": [0.0, 0.6, 1.2]', '"vds": [0.0, 1.2]', "damaged"),
        ('"elements": [', '"elements": [[', "not a model.json"),
    ],
)
def test_a_damaged_card_is_refused(card, tmp_path, old, new, cause):
    path = tmp_path / "model.json"
    card.save(path)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(rfmodel.InputError, match=cause):
        rfmodel.load(path)


@pytest.mark.parametrize("path", sorted(Path(__file__).parent.glob("stored/v*/*.json")), ids=lambda path: path.stem)
def test_cards_of_every_released_format_still_open(path):
    """Each stands beside the S-parameters that it gave when it was written. Neither is ever written again."""
    (expected,) = rfmodel.read_networks(path.with_suffix(".s2p"))
    card = rfmodel.load(path)
    np.testing.assert_allclose(card.network(expected.f).s, expected.s, atol=1e-7)
    assert f"subckt {card.name}" in card.netlist()


def test_deembedding_networks():
    truth = devices.bulk().measurements[-1]

    def measured(s):
        return skrf.Network(f=truth.frequency, f_unit="Hz", s=in_pads(s, truth.frequency))

    result = rfmodel.deembed_network(measured(truth.s), measured(np.eye(2)), measured(-np.eye(2)))
    np.testing.assert_allclose(result.s, truth.s, atol=1e-10)


def test_direct_values_stand_alone(tmp_path):
    found = rfmodel.direct_values(devices.t_substrate().write(tmp_path))["dut"]
    np.testing.assert_allclose(found["Cgs"], [9e-15, 21e-15], rtol=0.01)


def test_text_is_no_formula_in_a_table():
    assert csv_text(["a", "b", "c"], [("=cmd()", -1.5, float("nan"))]) == "a,b,c\n'=cmd(),-1.5,\n"


def imported_by(*arguments):
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); from rfmodel.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return set(done.stdout.splitlines()[-1].split())


def test_commands_import_only_what_they_need(tmp_path):
    heavy = {"scipy", "skrf", "pandas", "plotly", "schemdraw", "jinja2", "dask", "matplotlib", "PySpice"}
    assert not imported_by("--help") & (heavy | {"numpy"})
    assert not imported_by("extract", devices.bulk().write(tmp_path), "-o", tmp_path / "out") & heavy
