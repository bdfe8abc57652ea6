import shutil

import pytest

from rfmodel.lot import work
from rfmodel.lot.dies import Die
from rfmodel.lot.record import RECORD
from rfmodel.lot.task import Task
from tests import devices
from tests.lot.lots import write_die


@pytest.fixture
def attempt(tmp_path, monkeypatch):
    """Runs the recipe in `tmp_path` in this process, and says what came of it."""
    monkeypatch.setattr(work, "_use_one_thread", lambda: None)

    def attempt(build=False):
        outcome = work.attempt(Task(Die("die", str(tmp_path / "recipe.toml")), tmp_path / "out", build))
        return outcome.failure or ("reused" if outcome.reused else "fitted")

    return attempt


def test_recipe_dummies_version_and_record_all_count(attempt, tmp_path, monkeypatch):
    write_die(tmp_path)
    assert [attempt(), attempt()] == ["fitted", "reused"]
    for name, comment in (("recipe.toml", "#"), ("short.s2p", "!"), (f"out/devices/die/{RECORD}", "x")):
        (tmp_path / name).write_text(f"{(tmp_path / name).read_text()}{comment}\n")
        assert [attempt(), attempt()] == ["fitted", "reused"]
    monkeypatch.setattr(work, "__version__", "99")
    assert attempt() == "fitted"


def test_a_file_that_newly_fits_a_pattern_counts(attempt, tmp_path):
    recipe = write_die(tmp_path)
    recipe.write_text(recipe.read_text().replace("nmos.mdm", "*.mdm"))
    assert attempt() == "fitted"
    (tmp_path / "more.mdm").write_text("junk")
    assert "more.mdm" in attempt()


def test_a_file_that_a_cores_library_includes_counts(attempt, tmp_path):
    device = devices.bsim_macro()
    device.write(tmp_path)
    (library,) = device.extra_files
    inner = shutil.move(tmp_path / library, tmp_path / "inner.inc")
    (tmp_path / library).write_text('* outer\n.include "inner.inc"\n')
    assert [attempt(), attempt()] == ["fitted", "reused"]
    inner.write_text(f"{inner.read_text()}\n* changed\n")
    assert attempt() == "fitted"


def test_a_build_serves_for_an_extraction_and_leaves_no_stale_netlist(attempt, tmp_path):
    write_die(tmp_path)
    folder = tmp_path / "out" / "devices" / "die"
    assert [attempt(), attempt(build=True), attempt(build=True), attempt()] == ["fitted", "fitted", "reused", "reused"]
    assert (folder / "model.lib").exists()
    (folder / "notes.txt").write_text("mine")
    (folder / ".killed.partial").write_text("half")
    write_die(tmp_path, gm=1.1)
    assert attempt() == "fitted"
    assert {path.name for path in folder.rglob("*.*")} == {
        RECORD,
        "model.json",
        "parameters.csv",
        "scores.csv",
        "notes.txt",
    }


def test_an_unexpected_error_is_the_devices_failure(attempt, tmp_path, monkeypatch):
    write_die(tmp_path)
    monkeypatch.setattr(work, "extract", lambda sources: {}["Rg"])
    assert attempt().endswith("recipe.toml: unexpected KeyError: 'Rg'")
