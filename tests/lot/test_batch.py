import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from rfmodel.cards.kinds import load_card
from rfmodel.lot.tables import TABLES
from rfmodel.workflow.build import verify_folder
from rfmodel.workflow.demo import element_values
from tests import devices
from tests.lot.lots import over_dies, rows, stamps, write_die


def test_the_lots_table_holds_what_extract_gives(wafer, finished, tmp_path, run):
    shutil.copytree(wafer / "x1_y-1", tmp_path / "die")
    assert run("extract", shutil.copy(wafer / "recipe.toml", tmp_path / "die"), "-o", tmp_path)[0] == 0
    alone, lot = rows(tmp_path / "parameters.csv"), rows(finished / "lot.csv")
    assert [row | {"device": "demo_nmos"} for row in lot if row["device"] == "x1_y-1"] == alone
    assert len(lot) == 12 * len(alone)


def test_spread_and_outliers_are_those_that_were_put_in(finished):
    spread = {row["name"]: row for row in rows(finished / "spread.csv")}
    gm = element_values(np.array([1.2]), np.array([1.2]))["gm"] * (0.945 + 0.01 * np.arange(12))
    assert float(spread["gm"]["median"]) == pytest.approx(np.median(gm), rel=1e-3)
    assert float(spread["gm"]["sigma"]) == pytest.approx(gm.std(ddof=1), rel=0.1)
    assert (spread["Cjs"]["count"], spread["Cjs"]["median"]) == ("0", "")
    outliers = {(row["device"], row["name"]) for row in rows(finished / "outliers.csv")}
    assert outliers == {("x0_y0", "Rg"), ("x2_y1", "Cgs"), ("x2_y1", "ft")}


def test_corners_are_real_dies_that_are_not_outliers(finished):
    dies = {}
    for corner in ("slow", "median", "fast"):
        folder = finished / "cards" / "bulk_16x4um" / corner
        dies[corner] = re.search(r"die (x\S+)\.", (folder / "model.lib").read_text())[1]
        assert dies[corner] in load_card(folder / "model.json").notices[0].text
        assert rows(folder / "parameters.csv") == rows(finished / "devices" / dies[corner] / "parameters.csv")
        verification = verify_folder(folder)
        assert verification.passed and verification.verified
    assert (dies["slow"], dies["fast"]) == ("x-1_y-1", "x2_y0")
    assert dies["median"] in ("x0_y-1", "x0_y1", "x1_y-1", "x1_y0")


def test_the_map_has_y_upwards_and_frames_outliers(finished):
    page = (finished / "wafer_map.html").read_text()
    rg = page.split("<figcaption>Rg<")[1].split("</svg>")[0]
    assert rg.count("<rect") == 12
    assert re.findall(r'x="(\d).03" y="(\d).03".*outlier.*\) (\S+):', rg) == [("1", "1", "x0_y0")]
    assert re.search(r'x="3.03" y="0.03".*x2_y1', rg)
    assert "http" not in page


def test_a_second_run_redoes_only_what_changed(wafer, finished, tmp_path, run):
    own, output = shutil.copytree(wafer, tmp_path / "wafer"), shutil.copytree(finished, tmp_path / "out")
    devices, before = output / "devices", stamps(output / "devices")
    write_die(own / "x0_y0", Rg=1.01)
    write_die(own / "=<b>x5_y5")
    (own / "x-1_y-1" / "nmos.mdm").write_text("junk")
    (own / "x2_y0" / "nmos.mdm").touch()
    (devices / "x1_y0" / "parameters.csv").write_text("device,vgs")
    (devices / "x1_y1" / "model.json").unlink()
    shutil.rmtree(own / "x2_y1")

    status, printed = run(*over_dies(own, output, "--jobs", 2))
    assert status == 1
    assert "12 devices: 4 fitted, 7 reused, 1 failed" in printed
    assert re.search("failed: x-1_y-1: .*nmos.mdm, line 1", printed)
    after = stamps(devices)
    assert {path.parent.name for path in before if before[path] != after.get(path)} == {
        *("x0_y0", "x-1_y-1", "x1_y0", "x1_y1")
    }
    assert not list((devices / "x-1_y-1").iterdir())
    listed = {row["device"] for row in rows(output / "lot.csv")}
    assert "'=<b>x5_y5" in listed and not listed & {"x-1_y-1", "x2_y1"}
    failed = [row for row in rows(output / "devices.csv") if row["status"] == "failed"]
    assert [(row["device"], row["x"], "nmos.mdm" in row["cause"]) for row in failed] == [("x-1_y-1", "-1", True)]
    assert "die x-1_y0." in (output / "cards" / "bulk_16x4um" / "slow" / "model.lib").read_text()
    page = (output / "wafer_map.html").read_text()
    assert "x-1_y-1: failed" in page and "<b>" not in page


def test_results_that_no_longer_have_a_source_are_removed(finished, tmp_path, run):
    output = shutil.copytree(finished, tmp_path / "out")
    status, printed = run("batch", tmp_path / "absent.toml", "-o", output)
    assert status == 1 and "absent.toml: no such file" in printed
    assert rows(output / "lot.csv") == [] and not (output / "wafer_map.html").exists()
    assert not list((output / "cards").iterdir())


def test_sizes_are_kept_apart_and_positions_come_from_a_table(tmp_path, run, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recipes = [write_die(tmp_path / name, seed).relative_to(tmp_path) for seed, name in enumerate("abc")]
    recipes[2].write_text(recipes[2].read_text().replace("fingers = 16", "fingers = 8"))
    (tmp_path / "sites.csv").write_text("Device;X;Y\r\na;3;-2\r\nb;4;-2\r\n", encoding="utf-8-sig")
    status, printed = run("batch", *recipes, "-o", "out", "--positions", "sites.csv")
    assert status == 0 and "1 of 3 devices have no position" in printed
    found = [(row["device"][0], row["group"], row["x"]) for row in rows(tmp_path / "out" / "devices.csv")]
    assert found == [("a", "bulk_16x4um", "3"), ("b", "bulk_16x4um", "4"), ("c", "bulk_8x4um", "")]
    status, printed = run("batch", *recipes, "-o", "out", "--positions", "out/devices.csv")
    assert status == 2 and "would be overwritten" in printed


def test_each_size_of_a_family_is_a_device_of_the_tables(tmp_path, run):
    text = 'model = "bulk"\n[deembed]\nmethod = "open-short"\nopen = "8/open.s2p"\nshort = "8/short.s2p"\n'
    for fingers in (8, 16):
        write_die(tmp_path / str(fingers), gm=fingers / 16)
        text += f'[[measurement]]\nfile = "{fingers}/nmos.mdm"\nfingers = {fingers}\nfinger_width = 4e-6\n'
    (tmp_path / "family.toml").write_text(text)
    assert run("batch", tmp_path / "family.toml", "-o", tmp_path / "out")[0] == 0
    gm = {row["group"]: float(row["median"]) for row in rows(tmp_path / "out" / "spread.csv") if row["name"] == "gm"}
    assert gm["bulk_16x4um"] / gm["bulk_8x4um"] == pytest.approx(2, rel=0.01)
    members = [{row["device"] for row in rows(tmp_path / "out" / name)} for name in TABLES[:2]]
    assert members[0] == members[1] and len(members[0]) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("recipe.toml recipe.toml --dies . -o out", "takes one recipe"),
        ("recipe.toml --dies absent -o out", "absent: No such file"),
        ("recipe.toml --dies . -o out", "has no subfolder"),
        ("recipe.toml --dies . -o .", "both --dies and the output"),
        ("open.s2p --dies . -o out", "not valid TOML"),
        ("recipe.toml -o open.s2p", "cannot be the output folder"),
        ("recipe.toml -o out --jobs 0", "--jobs"),
        ("recipe.toml -o out --positions open.s2p", "line 1: needs the columns"),
    ],
)
def test_bad_arguments(arguments, cause, tmp_path, run, monkeypatch):
    monkeypatch.chdir(write_die(tmp_path).parent)
    status, printed = run("batch", *arguments.split())
    assert status == 2 and cause in printed
    assert not (tmp_path / "out").exists()


def test_a_bias_of_microvolts_keeps_its_elements_in_the_spread(tmp_path, run):
    (m,) = devices.lone_fet(devices.HEMT, np.linspace(1e9, 50e9, 50), 1e-5).measurements
    device = devices.Device("fet", (replace(m, vgs=2e-5),), {}, {}, 1e-5)
    assert run("batch", device.write(tmp_path), "-o", tmp_path / "out")[0] == 0
    assert "gm" in {row["name"] for row in rows(tmp_path / "out/spread.csv")}
