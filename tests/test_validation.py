"""The examples are current, and the validation runs."""

import re
from pathlib import Path

import numpy as np
import pytest

import rfmodel
from rfmodel.cards.proofreading import proofread
from rfmodel.simulators import ngspice
from rfmodel.workflow.recipe import read_recipe
from validation import amplifiers, baek, examples, kwon, kwon_layout, measured, simulated, sizes, vanbrabant, wang, wu
from validation.sets import extracted
from validation.workspace import RECIPES, add_ihp_kit, keys_of, workspace, write_recipe

ADVICE = "run `make netlists`"
MANUAL = Path(__file__).resolve().parents[1] / "docs" / "validation.md"


def test_the_small_signal_examples_are_current():
    expected = examples.small_signal_examples()
    assert {path.name for path in examples.FOLDER.iterdir()} - {path.name for path in expected} == {
        "amplifier.cir",
        "large_signal.lib",
    }
    for path, text in expected.items():
        as_verilog = path.suffix in (".va", ".scs")  # for their comments
        assert proofread(".va" if as_verilog else ".lib", path.read_text(), text).worst < 1e-9, f"{path}: {ADVICE}"


def test_the_large_signal_example_is_current():
    """Its last digits depend on the machine that fitted it, so only its words are compared."""
    ((path, text),) = examples.large_signal_example().items()
    words = [set(re.findall(r"\b[A-Za-z_]\w+", netlist)) for netlist in (path.read_text(), text)]
    assert words[0] == words[1], ADVICE


@pytest.mark.parametrize("module", [wu, baek, kwon, kwon_layout, vanbrabant, wang], ids=lambda m: m.__name__)
def test_each_paper_gets_a_table_and_its_plots(module, data, tmp_path):
    text = module.run(data, tmp_path)
    assert "| --- |" in text and not re.search(r"\bnan\b", text)
    assert set(re.findall(r"\((\w+\.png)\)", text)) == {path.name for path in tmp_path.iterdir()}


def test_the_manual_states_what_compare_gives_between_the_biases(data, tmp_path):
    def between(text):
        rows = re.findall(r"(?m)^\| `(\w+/\w+\.toml)` \|.* (\S+) \| (\S+) \|$", text)
        return {recipe: np.array(errors, float) for recipe, *errors in rows}

    stated, computed = between(MANUAL.read_text()), between(simulated.run(data, tmp_path))
    assert len(computed) == 3
    for recipe, errors in computed.items():
        assert stated[recipe] == pytest.approx(errors, abs=0.025), "run `python -m validation simulated`"


@pytest.mark.parametrize("recipe", sorted(RECIPES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_recipe_opens_and_its_variant_loses_nothing(recipe, tmp_path):
    assert keys_of(write_recipe(tmp_path / "copy.toml", keys_of(recipe))) == keys_of(recipe)
    assert all(table.file.startswith("data/") for table in read_recipe(recipe).measurement)


def test_the_drain_voltages_that_are_compared_were_not_fitted(data, tmp_path):
    folder = workspace(data, tmp_path)
    keys = keys_of(folder / "hemt-78.toml") | {"band": [1e9, 4e9], "circuit": {"extras": []}}
    keys["measurement"][0]["vgs"] = 0.1
    recipe = write_recipe(folder / "quick.toml", keys)
    voltages, mean, worst = measured.without_every_second_vds(recipe, extracted(recipe))
    assert voltages == "0.5, 1" and 0 < float(mean) < float(worst)
    assert [table.vds for table in read_recipe(folder / "quick-thinned.toml").measurement] == [0.25, 0.75, 1.25, 1.5]


def test_half_the_sizes_are_left_out_but_no_corner():
    names = [f"nmos~W{w}_L{length}_S1~dc.mdm" for w in ("0u15", "02u0", "10u0") for length in ("0u13", "1u2", "10u0")]
    names += ["nfet_01v8_w0p12u_l8u_m1(1_IDVG).mdm", "nfet_01v8_w7u_l8u_m1(1_IDVG).mdm"]
    left_out = sizes.sizes_to_leave_out(sizes.size_of(Path(name)) for name in names)
    assert list(map(str, left_out)) == ["2/0.13", "2/1.2", "7/8"]
    assert sizes.size_of(Path("nmos~Cox_S346K_3~c_oxide~300K.mdm")) is None


@pytest.mark.parametrize(
    "name, files, whole",
    [
        ("sky130-nmos", "*w7u_l8u*8008*", {"library": "data/kits/sky130/sky130.lib.spice", "section": "tt"}),
        ("ihp-pmos", "*W0u3_L0u14*", {"library": "data/kits/ihp/cornerMOSlv.lib"}),
    ],
)
@pytest.mark.filterwarnings("ignore::rfmodel.ModelWarning")
def test_our_wrapper_of_a_kit_scores_as_the_kit_does(name, files, whole, data, tmp_path):
    if name.startswith("ihp") and not ngspice.has_osdi():
        pytest.skip(ngspice.NO_OSDI)
    folder = workspace(data, tmp_path)
    add_ihp_kit(folder)
    (ours,) = keys_of(folder / f"{name}-kit.toml")["reference"]
    keys = {"reference": [ours, ours | whole], "measurement": [{"file": f"data/{name}/{files}"}]}
    errors = [score["mean"] for score in rfmodel.compare(write_recipe(folder / "both.toml", keys)).scores]
    np.testing.assert_allclose(*np.reshape(errors, (2, -1)), rtol=1e-6)


def test_an_amplifiers_figures_are_those_of_the_closed_forms():
    """A noiseless transconductor, Id = 1 mA + gm v + g3 v^3, into 200 ohm."""
    gm, g3, load = 0.01, -0.02, 200
    v = "(v(g,s) - 0.55)"
    library = ngspice.Library(f".subckt cubic d g s b\nB1 d s i='1m + {gm}*{v} + {g3}*{v}*{v}*{v}'\n.ends\n")
    figures = amplifiers.simulated("common_source", library, "cubic")
    assert figures.supply_ma == pytest.approx(1)
    assert figures.gain_db == pytest.approx(20 * np.log10(gm * load))
    assert figures.noise_figure_db == pytest.approx(10 * np.log10(1 + load / (50 * (gm * load) ** 2)), abs=1e-3)
    assert figures.iip3_dbm == pytest.approx(10 * np.log10(4 / 3 * gm / -g3 / (8 * 50) / 1e-3), abs=0.02)
