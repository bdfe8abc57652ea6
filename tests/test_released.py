"""What a release promised: its interface, and the folders that it wrote. Nothing under stored/ is written again."""

import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import rfmodel
from rfmodel.cards.folder import verify
from rfmodel.cards.kinds import load_card
from tests import interface

RELEASES = sorted(Path(__file__).parent.glob("stored/v*"))
FITTED_VALUE = re.compile(r"(?<![\w.])\d+\.\d{12,}(?:e[-+]\d+)?")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture
def pinned(release):
    return json.loads((release / "interface" / "pinned.json").read_text())


@pytest.fixture
def folders(release, tmp_path):
    return shutil.copytree(release / "folders", tmp_path / "folders")


def assert_still_takes(name, before, now):
    """Every call that worked still works, and means the same."""
    by_position = [argument for argument in before if argument[1] in POSITIONAL]
    assert now[: len(by_position)] == by_position, name
    defaults = {argument: default for argument, _, default in now}
    for argument, _, default in before:
        assert defaults.pop(argument, "gone") == default, f"{name}({argument})"
    assert None not in defaults.values(), f"{name} has a new argument with no default"


def test_released_functions_and_classes_remain(pinned):
    now = interface.described()
    assert set(pinned["names"]) <= set(now["names"])
    for name, before in pinned["functions"].items():
        assert_still_takes(name, before, now["functions"][name])
    for kind, members in pinned["classes"].items():
        for name, before in members.items():
            assert_still_takes(f"{kind}.{name}", before, now["classes"][kind][name])


def test_released_commands_and_flags_remain(pinned):
    now = interface.described()["commands"]
    for command, flags in pinned["commands"].items():
        for flag, before in flags.items():
            today = now[command][flag]
            assert today["values"] == before["values"], f"{command} {flag}"
            assert today["required"] <= before["required"], f"{command} {flag}"
            assert set(before["choices"]) <= set(today["choices"]), f"{command} {flag}"
        assert not [flag for flag, takes in now[command].items() if takes["required"] and flag not in flags]


def test_a_stored_build_verifies(folders):
    result = rfmodel.verify(folders / "build")
    assert result.passed, [str(check) for check in result.checks if not check.passed]
    assert {check.file for check in result.checks if check.simulator == "ngspice"} >= {"model.lib", "large_signal.lib"}


@pytest.mark.parametrize("file", ["model.lib", "model.va", "large_signal.lib", "large_signal.va"])
def test_an_edited_value_in_a_stored_build_is_caught(folders, file, monkeypatch):
    """Without the simulators, which would see only the values that matter at the biases tried."""
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr("rfmodel.simulators.vacask.installed", lambda *_: False)
    path = folders / "build" / file
    text = path.read_text()
    values = list(FITTED_VALUE.finditer(text))
    value = values[len(values) // 2]
    path.write_text(f"{text[: value.start()]}{float(value[0]) * 1.001!r}{text[value.end() :]}")
    result = verify(load_card(path.with_name("model.json")), path.parent)
    assert {check.file for check in result.checks if not check.passed} == {file}


def test_a_stored_lot_opens_and_its_corners_verify(folders):
    assert len([rfmodel.load(path) for path in folders.glob("lot/**/model.json")]) == 6
    result = rfmodel.verify(next(folders.glob("lot/cards/*/slow")))
    assert result.passed and result.verified


def test_a_stored_lot_can_be_run_again(folders, run):
    def cutoff_frequencies():
        with (folders / "lot" / "devices.csv").open() as file:
            return {row["device"]: float(row["ft"]) for row in csv.DictReader(file)}

    before = cutoff_frequencies()
    status, printed = run("batch", folders / "wafer/recipe.toml", "--dies", folders / "wafer", "-o", folders / "lot")
    assert status == 0, printed
    assert cutoff_frequencies() == pytest.approx(before, rel=0.01)


def test_a_stored_recipe_gives_its_stored_values(folders):
    stored = rfmodel.load(folders / "build" / "model.json").values()
    fresh = rfmodel.extract(folders / "measurements" / "recipe.toml").values()
    for name in ("gm", "gds", "Cgs", "Cgd"):
        assert fresh[name] == pytest.approx(stored[name], rel=0.02)


VERSION_2 = Path(__file__).parent / "stored" / "v2"


@pytest.mark.filterwarnings("ignore::rfmodel.ModelWarning")
@pytest.mark.parametrize("name", ["build", "compact", "curves", "custom"])
def test_cards_with_parasitics_a_compact_model_or_a_custom_circuit_open_and_verify(name, tmp_path):
    folder = shutil.copytree(VERSION_2 / "folders" / name, tmp_path / name)
    result = rfmodel.verify(folder)
    assert result.passed and result.verified, [str(check) for check in result.checks if not check.passed]
    expected = np.array(json.loads((VERSION_2 / "interface/s_parameters.json").read_text())[name]) @ [1, 1j]
    card = rfmodel.load(folder / "model.json")
    card.save(tmp_path / "again.json")
    for opened in (card, rfmodel.load(tmp_path / "again.json")):
        np.testing.assert_allclose(opened.network([1e9, 2e10]).s, expected, atol=1e-8)
        assert [score["quantity"] for score in opened.scores] == [score["quantity"] for score in card.scores] != []


def test_a_stored_card_from_curves_alone_loses_its_invented_band_and_fmax():
    card = rfmodel.load(VERSION_2 / "folders" / "curves" / "model.json")
    with pytest.warns(rfmodel.ModelWarning, match="guess"):
        assert np.isnan(card.merit()["fmax"])
    assert [score["quantity"] for score in card.scores] == ["current"]


@pytest.mark.filterwarnings("ignore::rfmodel.ModelWarning")
@pytest.mark.parametrize("name", ["custom", "curves"])
def test_stored_recipes_of_other_models_still_build(name, tmp_path):
    assert rfmodel.build_model(VERSION_2 / "folders" / "measurements" / f"{name}.toml", tmp_path).verification.passed
