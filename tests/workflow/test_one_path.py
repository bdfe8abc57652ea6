"""What every model gets on its way: the screening, the scores, and a verdict that all outputs agree on."""

import csv
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

import rfmodel
from rfmodel.files import write_files
from rfmodel.formats import format_as, read_file
from rfmodel.workflow.demo import compact_recipe, current_and_charges, demo_files, element_values

pytestmark = pytest.mark.filterwarnings("ignore::rfmodel.ModelWarning")
SIZE = '[device]\nfingers = 16\nfinger_width = "4 um"\nlength = "200 nm"\n'


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def demo(folder, change=None, steps=(4, 3), points=24):
    write_files(demo_files(folder, steps, points) | compact_recipe(folder))
    if change:
        sweep = [replace(m, s=change(m.s.copy())) for m in read_file(folder / "nmos.mdm").measurements]
        write_files(format_as(sweep, folder / "nmos.mdm"))
    return folder


def curves(folder, more=""):
    vgs, vds = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 1.2, 13), [0.05, 0.4, 0.8, 1.0, 1.2]))
    rows = (f"{g:g},{d:g},{i:.6g}" for g, d, i in zip(vgs, vds, current_and_charges(vgs, vds)[0], strict=True))
    (folder / "dc.csv").write_text("\n".join(["Vgs,Vds,Id", *rows]))
    (folder / "dc.toml").write_text(f'name = "dut"\nmodel = "compact"\n{SIZE}[[measurement]]\nfile = "dc.csv"\n{more}')
    return folder / "dc.toml"


@pytest.fixture(scope="module")
def from_curves(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curves")
    return rfmodel.build_model(curves(folder), folder / "out"), folder / "out"


def test_a_build_fits_one_screen_and_all_outputs_give_one_verdict(tmp_path, run):
    recipe, out = demo(tmp_path, steps=(13, 9), points=10) / "recipe.toml", tmp_path / "out"
    status, printed = run("build", recipe, "-o", out, "--strict")
    lines = [line for line in printed.splitlines() if not line.endswith("...")]
    assert status == 0 and len(lines) <= 40 and sum("agrees" in line for line in lines) == 0
    assert [line.split(":")[0] for line in lines[-3:]] == ["verified", f"wrote {out}", "verdict"]
    scores = rows_of(out / "scores.csv")
    assert list(scores[0]) == ["card", "quantity", "on", "mean", "worst", "unit", "grade"]
    assert {row["grade"] for row in scores} == {"good"} and lines[-1].startswith("verdict: good: ")
    assert len({row["card"] for row in scores}) == 2 and "Verdict: good" in (out / "report.html").read_text()
    assert all("Verdict: good" in (out / name).read_text() for name in ("model.lib", "large_signal.va"))
    card = rfmodel.load(out / "model.json")
    assert card.verdict.startswith("good") and card.scores[0]["worst"] == float(scores[0]["worst"])
    assert card.scores[0]["mean"] == pytest.approx(card.fit_errors.mean())
    assert "limited by" in run("extract", recipe, "-o", tmp_path / "more", "--verbose")[1]


@pytest.mark.parametrize("steps", [(13, 9), (9, 13), (7, 7)])
def test_the_left_out_score_is_about_what_a_user_meets_between_the_biases(steps, tmp_path):
    from rfmodel.circuit import s_parameters
    from rfmodel.fit import fit_error
    from rfmodel.models import bulk

    card, frequency = (
        rfmodel.extract(demo(tmp_path, steps=steps, points=10) / "recipe.toml"),
        np.linspace(3e9, 3e10, 10),
    )
    middles = [np.convolve(np.linspace(0, 1.2, count), [0.5, 0.5], "valid") for count in steps]
    vgs, vds = (axis.ravel() for axis in np.meshgrid(*middles))
    circuit = bulk.CIRCUIT.seen_from("g", "d")
    true, modelled = (s_parameters(circuit, v, frequency) for v in (element_values(vgs, vds), card.values(vgs, vds)))
    (score,) = (row for row in card.scores if row["on"] == "left out")
    assert 1 / 4 < score["worst"] / fit_error(modelled, true).max() < 4


def test_a_poor_fit_ends_in_a_poor_verdict_and_strict_fails(tmp_path, run):
    ripple = (1 + 0.3 * np.exp(1j * np.arange(24) / 1.5))[:, None, None]
    recipe = demo(tmp_path, lambda s: s * ripple, (2, 2)) / "recipe.toml"
    recipe.write_text(recipe.read_text().replace('"bulk"', '"fet"') + "[circuit]\nextras = []\n")
    for flags, expected in (([], 0), (["--strict"], 1)):
        status, printed = run("extract", recipe, "-o", tmp_path / "out", *flags)
        assert status == expected and re.search(r"(?m)^verdict: poor: .*nmos\.mdm at vgs", printed), printed


def test_missed_capacitances_decide_the_verdict_of_a_compact_card(tmp_path, run):
    volts = np.linspace(-1, 1.2, 12)
    (tmp_path / "cv.csv").write_text(
        "Vg (V),Cgg (fF)\n" + "".join(f"{v:g},{80 + 70 * np.sin(9 * v):g}\n" for v in volts)
    )
    _, printed = run("build", curves(tmp_path, '[[measurement]]\nfile = "cv.csv"'), "-o", tmp_path / "out")
    assert re.search(r"(?m)^verdict: poor: dut misses the capacitance.*cv\.csv", printed) and "POOR FIT" in printed
    assert 'id="headline" class="poor"' in (tmp_path / "out" / "report.html").read_text()


def test_a_glitch_is_left_out_of_a_compact_fit(tmp_path):
    def dip(s):
        s[-1] *= 0.87
        return s

    clean = rfmodel.extract(demo(tmp_path / "clean") / "compact.toml")
    with pytest.warns(rfmodel.ModelWarning, match="glitch at 30 GHz"):
        card = rfmodel.extract(demo(tmp_path / "dip", dip) / "compact.toml")
    assert card.values()["Rg"] == pytest.approx(clean.values()["Rg"], rel=0.05)
    assert card.values()["Rsb"] == {row["name"]: row["value"] for row in card.parameters()}["Rsb"] > 0


@pytest.mark.parametrize("recipe", ["recipe.toml", "compact.toml"])
def test_one_path_data_are_refused_and_swapped_ports_named(recipe, tmp_path, run):
    status, printed = run("extract", demo(tmp_path / "a", lambda s: s * [1, 0]) / recipe, "-o", tmp_path / "out")
    assert status == 2 and "nmos.mdm: S12 and S22 are zero" in printed
    swapped = demo(tmp_path / "b", lambda s: s[:, ::-1, ::-1], (2, 2), 8)
    assert "the ports look swapped" in run("extract", swapped / recipe, "-o", tmp_path / "out")[1]


def test_a_card_from_curves_alone_claims_no_band_and_no_fmax(from_curves):
    built, folder = from_curves
    page = (folder / "report.html").read_text().partition("<script")[0]
    assert "no S-parameters were measured" in page and "GHz" not in page and "Not measured" in page
    assert {(row["ft"], row["fmax"]) for row in rows_of(folder / "merit.csv")} == {("", "")}
    assert [row["quantity"] for row in built.scores] == ["current", "subthreshold", "vth", "gm", "gds", "leakage"]
    assert "?" not in (folder / "model.lib").read_text().partition(".subckt")[0]
    with pytest.warns(rfmodel.ModelWarning, match="fmax .* rest on a guess"):
        assert np.isnan(built.card.merit()["fmax"])
    with pytest.warns(rfmodel.ModelWarning, match="no S-parameters were measured"):
        built.card.network([1e9])


@pytest.mark.parametrize(
    "conditions, point, cause",
    [
        ({}, {"vgs": 1.6}, "vgs = 1.6 V is outside"),
        ({}, {"vds": 3}, "vds = 3 V is outside"),
        ({}, {"fingers": 64}, "fingers = 64 is outside"),
        ({"length": 1e-6}, {}, "length = 1 um is outside"),
        ({"vbs": -0.5}, {}, "vbs = -0.5 V is outside"),
        ({"temperature": 398}, {}, "125 C is outside"),
        ({"temperature": 27}, {}, "is in kelvin"),
    ],
)
def test_a_compact_card_warns_outside_what_was_measured(from_curves, conditions, point, cause):
    card = rfmodel.load(from_curves[1] / "model.json")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        card.values(0.75, 0.5)
    with pytest.warns(rfmodel.ModelWarning, match=cause):
        card.under(**conditions).values(**point)


def test_conditions_add_up_and_arrays_go_beside_numbers(from_curves):
    card = from_curves[0].card
    twice, once = card.under(temperature=350).under(vbs=-0.4), card.under(temperature=350, vbs=-0.4)
    assert twice.network([1e9]) == once.network([1e9]) != card.under(vbs=-0.4).network([1e9])
    assert card.values([0.5, 0.7, 0.9], 1.0)["vth0"].tolist() == [card.values(0.7, 1.0)["vth0"]] * 3
    with pytest.raises(rfmodel.InputError, match="broadcast"):
        card.values([0.5, 0.7, 0.9], [1.0, 1.1])


def test_keys_that_the_model_ignores_are_named(tmp_path, run):
    recipe = curves(tmp_path, 'back_gate = "grounded"\n[circuit]\nextras = ["leads"]\n[uncertainty]\ncontact = 1\n')
    recipe.write_text(
        'band = [1e9, 2e9]\nlines = "coupled"\n' + recipe.read_text().replace("[device]", "[device]\nvth = 0.4")
    )
    named = re.findall(r"warning: dc.toml: (\S+) is ignored", run("extract", recipe, "-o", tmp_path / "out")[1])
    assert set(named) == {"band", "lines", "device.vth", "measurement.back_gate", "circuit.extras", "[uncertainty]"}


@pytest.mark.parametrize("command", ["build", "extract"])
def test_a_folder_that_cannot_be_written_is_reported_before_the_fit(command, tmp_path, run):
    (tmp_path / "file").touch()
    status, printed = run(command, curves(tmp_path), "-o", tmp_path / "file" / "out")
    assert status == 2 and "cannot be written" in printed and "fitting" not in printed
