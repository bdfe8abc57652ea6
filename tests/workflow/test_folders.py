"""From a folder of curves to experiments: `init`, sizes, repeats and screening. Nothing is fitted."""

import numpy as np
import pytest

from rfmodel.formats import format_as
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import y_to_s
from rfmodel.messages import InputError
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.experiments import experiments_of
from rfmodel.workflow.inputs import read_inputs

VOLTS = np.linspace(0, 1.5, 16).round(2)
SIZES = [(10, 0.2), (1, 0.2), (10, 0.5), (0.5, 2), (10, 10), (2, 10)]


def drain_current(w, length, vgs, vds):
    """EKV's interpolation with velocity saturation, for a size in microns."""
    forward, reverse = (np.logaddexp(0, (vgs - 0.45 - 1.3 * v) / 0.07) ** 2 for v in (0, vds))
    return 6e-7 * w / length * (forward - reverse) / (1 + 0.03 * np.sqrt(forward) / length)


def curves(w, length, kind="idvg", factor=1.0, sign=1, change=lambda current: current):
    biases = (
        [(a, b) for b in (0.1, 1.5) for a in VOLTS] if kind == "idvg" else [(b, a) for b in (1, 1.5) for a in VOLTS]
    )
    vgs, vds = np.array(biases).T
    rows = zip(sign * vgs, sign * vds, sign * change(factor * drain_current(w, length, vgs, vds)), strict=True)
    return "Vgs,Vds,Id\n" + "".join(f"{g:g},{d:g},{i:.6g}\n" for g, d, i in rows)


def name(w, length, more):
    return f"w{w:g}u_l{length:g}u_{more}".replace(".", "p") + ".csv"


@pytest.fixture
def folder(tmp_path):
    def save(files):
        for path, text in files.items():
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_text(text)
        return tmp_path

    return save


@pytest.fixture
def family():
    return {
        name(w, length, f"die1_{kind}"): curves(w, length, kind) for w, length in SIZES for kind in ("idvg", "idvd")
    }


def read(folder, recipe='[[measurement]]\nfile = "**/*.csv"'):
    """The experiments, and all warnings."""
    if recipe:
        (folder / "recipe.toml").write_text(f'model = "compact"\n{recipe}')
    inputs = read_inputs(folder / "recipe.toml")
    data = experiments_of(inputs, inputs.recipe.device)
    return data.all, [notice.text for notice in (*inputs.notices, *data.notices) if notice.warning]


def test_init_takes_subfolders_and_lists_what_it_cannot_use(folder, family, run):
    hot = {"hot/" + name(10, 0.2, "die1_idvg_125C"): curves(10, 0.2, factor=0.8)}
    junk = {"broken.csv": "Vgs,Vds,Id\n0,1,oops\n", "plot.png": "x", "notes.txt": "wafer 3"}
    root = folder(family | hot | junk | {"model/model.json": "{}", "model/w1u_l1u.csv": curves(1, 1)})
    status, printed = run("init", root, "-o", root / "recipe.toml")
    assert status == 0 and 'model = "compact"' in printed and "broken.csv, line 2" in printed
    experiments, (warning,) = read(root, None)
    assert "broken.csv" in warning and "left out" in warning
    assert sorted((e.structure.kelvin, len(e.current), e.specimen) for e in experiments) == [
        *[(300.15, 64, "")] * len(SIZES),
        (398.15, 32, ""),
    ]


@pytest.mark.parametrize("pattern", ["bad.csv", "bad*.csv"])
def test_a_bad_file_alone_is_an_error(folder, pattern):
    with pytest.raises(InputError, match="oops"):
        read(folder(dict.fromkeys(("bad.csv", "bad2.csv"), "Vg,Id\n0,oops\n")), f'[[measurement]]\nfile = "{pattern}"')


@pytest.mark.parametrize("dies", [("3_4", "4_3", "10_11_D3"), ("a", "b", "c"), ("x/1", "x/2", "y/1")])
def test_repeats_are_separate_devices_with_all_their_files(folder, dies):
    files = {
        f"{die}/{name(1, 1, kind)}": curves(1, 1, sweep, 1 + k / 10)
        for k, die in enumerate(dies)
        for kind, sweep in (("first", "idvg"), ("second", "idvd"), ("first_85C", "idvg"))
    }
    experiments, _ = read(folder(files))
    assert len(experiments) == 6 and {e.specimen for e in experiments} == {die.replace("/", "_") for die in dies}
    for e in experiments:
        factor = 1 + [die.replace("/", "_") for die in dies].index(e.specimen) / 10
        np.testing.assert_allclose(e.current, factor * drain_current(1, 1, e.pins[:, 1], e.pins[:, 0]), 1e-3, 1e-7)


def test_copies_and_units_per_width_give_one_devices_current(folder):
    per_width = curves(1, 1).replace("Id", "Id (A/um)")
    experiments, _ = read(folder({"w2u_l1u_m50.csv": curves(100, 1), "w3u_l1u.csv": per_width}))
    expected = [drain_current(w, 1, 1.5, 1.5) for w in (2, 3)]
    assert [e.greatest for e in experiments] == pytest.approx(expected, rel=1e-5)


def test_a_size_that_gives_way_is_reported(folder):
    recipe = '[device]\nfingers = 1\nfinger_width = "5 um"\nlength = "1 um"\n[[measurement]]\nfile = "w2u_l1u.csv"'
    (e,), (warning,) = read(folder({"w2u_l1u.csv": curves(2, 1)}), recipe)
    assert e.structure.size.finger_width == 5e-6 and "its name gives a width of 2 um" in warning


def test_a_size_without_a_unit_stops_only_what_needs_it(folder, run):
    root = folder({"a.csv": curves(10, 1).replace("\n", ",10\n").replace("Id,10", "Id,W")})
    assert run("zero-gm", root / "a.csv")[0] == 0
    recipe = '[device]\nfinger_width = "5 um"\nlength = "1 um"\n[[measurement]]\nfile = "a.csv"\n'
    with pytest.raises(InputError, match="not clearly the width"):
        read(root, recipe)
    assert read(root, recipe + 'finger_width = "10 um"')[0][0].structure.size.finger_width == 10e-6


def test_init_warns_of_two_kinds_of_transistor(folder, run):
    root = folder({"n_w1u_l1u.csv": curves(1, 1), "p_w1u_l1u.csv": curves(1, 1, sign=-1)})
    assert "two kinds of transistor" in run("init", root, "-o", root / "recipe.toml")[1]


def test_the_default_devices_fingers_are_not_those_of_a_family(folder, family):
    recipe = '[device]\nfingers = 16\nfinger_width = "4 um"\nlength = "1 um"\n[[measurement]]\nfile = "*.csv"'
    experiments, warnings = read(folder(family), recipe)
    sizes = {(e.structure.size.fingers, round(1e6 * e.structure.size.finger_width, 3)) for e in experiments}
    assert sizes == {(1, w) for w, _ in SIZES} and warnings == []


def test_a_body_bias_in_a_name_counts(folder):
    (e,), _ = read(folder({"w2u_l1u_Vb_m0p9V.csv": curves(2, 1)}))
    assert set(e.pins[:, 3]) == {-0.9}


NOISE = np.random.default_rng(0).normal(size=32)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (curves(4, 1, factor=3), "3.0 times"),
        (curves(4, 1, factor=0.05), "(5 %)"),
        (curves(4, 1, change=lambda current: 1e-12 * NOISE), "no current flows"),
        (curves(4, 1, change=lambda current: current + np.repeat([0.1, 1.5], 16) / 50), "gate does not control"),
        (curves(4, 1, sign=-1), "p-channel"),
        (curves(4, 1).replace("\n", ",1e-3\n").replace("Id,1e-3", "Id,Ig"), "shorted"),
    ],
    ids=["high", "low", "open", "short", "polarity", "gate"],
)
def test_a_bad_device_is_named_and_left_out(folder, family, text, cause):
    experiments, (warning,) = read(folder(family | {"w4u_l1u.csv": text}))
    assert "w4u_l1u.csv" in warning and cause in warning and len(experiments) == len(SIZES)


def test_without_a_majority_no_device_is_left_out(folder):
    files = {name(1, 1, f"die{k}"): curves(1, 1, factor=3 if k < 5 else 1) for k in range(9)}
    experiments, (warning,) = read(folder(files))
    assert len(experiments) == 9 and "4 devices" in warning and "too few agree" in warning and "die8 (33 %)" in warning


@pytest.mark.parametrize("seed", range(8))
def test_sound_devices_are_never_accused(folder, seed):
    """Any sizes, with a spread of 12 %, narrow gates that carry more, a meter's noise, and flat saturation."""
    random = np.random.default_rng(seed)
    files, sign = {}, random.choice([-1, 1])
    for die in range(random.integers(2, 14)):
        w, length = random.choice([0.2, 1, 10]), random.choice([0.1, 0.2, 1, 20])
        factor = np.exp(0.12 * random.normal()) * (1 + 0.08 / w)
        for kind in ("idvg", "idvd"):
            noise = 1e-9 * random.normal(size=32)
            files[name(w, length, f"{die}_{kind}")] = curves(w, length, kind, factor, sign, noise.__add__)
    experiments, warnings = read(folder(files))
    assert warnings == [] and sum(len(e.current) for e in experiments) == 32 * len(files)


@pytest.mark.parametrize("kind", ["idvg", "idvd"])
@pytest.mark.parametrize(("limit", "scatter"), [(7e-4, 0), (5e-4, 1e-4), (2.37e-4, 1e-3)])
def test_points_at_compliance_are_left_out(folder, kind, limit, scatter):
    unlimited = np.loadtxt(curves(10, 1, kind).splitlines()[1:], delimiter=",")[:, 2]
    text = curves(10, 1, kind, change=lambda current: np.minimum(current, limit * (1 + scatter * NOISE)))
    (e,), (warning,) = read(folder({"w10u_l1u.csv": text}))
    np.testing.assert_allclose(e.current, drain_current(10, 1, e.pins[:, 1], e.pins[:, 0]), 1e-4, 1e-7)
    assert "compliance" in warning and len(e.current) == np.sum(unlimited < 0.995 * limit)


@pytest.mark.parametrize("kind", ["idvg", "idvd"])
@pytest.mark.parametrize("factor", [0, -1, 0.5, 1.6, 1000])
def test_a_glitch_is_left_out_and_its_device_is_kept(folder, family, kind, factor):
    glitch = np.where(np.arange(32) == 28, factor, 1)
    files = family | {name(10, 0.5, f"die1_{kind}"): curves(10, 0.5, kind, change=lambda current: glitch * current)}
    experiments, (warning,) = read(folder(files))
    bias = "vgs = 1.2 V, vds = 1.5 V" if kind == "idvg" else "vgs = 1.5 V, vds = 1.2 V"
    assert f"w10u_l0p5u_die1_{kind}.csv: a glitch in the drain current is left out, at {bias}" in warning
    assert sum(len(e.current) for e in experiments) == 64 * len(SIZES) - 1
    for e in experiments:
        _, w, length = 1e6 * np.array(e.structure.size)
        np.testing.assert_allclose(e.current, drain_current(w, length, e.pins[:, 1], e.pins[:, 0]), 1e-4, 1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_scatter_and_self_heating_are_no_glitch(folder, seed):
    rng = np.random.default_rng(seed)
    droop = np.tile(1 - 0.3 * VOLTS, 2)
    text = curves(10, 1, "idvd", change=lambda current: current * droop * (1 + 0.03 * rng.standard_normal(32)))
    (e,), warnings = read(folder({"w10u_l1u.csv": text}))
    assert len(e.current) == 32 and not warnings


def test_sizes_without_a_unit_get_a_warning_in_the_same_words(folder):
    _, warnings = read(folder({f"W{w}_L{length}.csv": curves(w, length) for w, length in [(10, 1), (10, 5), (2, 10)]}))
    assert [text.partition(": ")[2] for text in warnings] == 3 * [
        "its name gives no unit, and is read as W and L in microns"
    ]


def capacitor(w, length):
    """10 fF a square micron, and 0.6 fF a micron at the edges."""
    rows = [
        (v, w * (0.6 + 10 * length * (1 - 0.7 * np.exp(-(((v - 0.1) / 0.4) ** 2))))) for v in np.arange(-15, 16) / 10
    ]
    return "Vg,Cgg (fF)\n" + "".join(f"{v},{c}\n" for v, c in rows)


@pytest.mark.parametrize(("stated", "is_wrong"), [(0.1, False), (0.25, True), (0.02, True)])
def test_a_capacitor_that_contradicts_the_rest(folder, stated, is_wrong):
    files = {name(100, length, "cv"): capacitor(100, length) for length in (0.3, 2, 10)}
    experiments, warnings = read(folder(files | {name(100, stated, "odd"): capacitor(100, 0.1)}))
    assert len(experiments) == 4 - is_wrong and ["odd.csv" in text for text in warnings] == [True] * is_wrong


@pytest.mark.parametrize(("pin", "sign"), [("d", 1), ("s", -1)])
def test_a_junction_of_either_terminal(folder, pin, sign):
    """The same reverse bias, with the meter's leads either way round."""
    sizes = f"A{pin},P{pin}"
    rows = [(v, 1e-12 * v, 10 / np.sqrt(1 + v)) for v in (0, 1, 2)]
    diode = f"{sizes},V{pin}b,Ib\n" + "".join(f"1e-8,4e-4,{v},{sign * i}\n" for v, i, _ in rows)
    meter = f"{sizes},Vb{pin},Cj{pin} (pF)\n" + "".join(f"1e-8,4e-4,{-v},{c}\n" for v, _, c in rows)
    (capacitance, current), _ = read(folder({"diode.csv": diode, "cj.csv": meter}))
    for e in (capacitance, current):
        assert e.structure.junction == (1e-8, 4e-4) and e.pins[:, 3] == pytest.approx([0, -1, -2], abs=1e-4)
    assert current.current.tolist() == [0, 1e-12, 2e-12]


def test_gate_and_body_currents_stay_with_their_points(folder):
    leaky = "Vgs,Vds,Id,Ig,Ib\n" + "".join(f"{v},1,{1e-4 * v},{1e-9 * v},{-1e-8 * v}\n" for v in VOLTS[::-1])
    (e,), _ = read(folder({"w1u_l1u_a.csv": leaky, "w1u_l1u_b.csv": curves(1, 1, "idvd")}))
    np.testing.assert_allclose([e.gate_current[:16], e.body_current[:16]], np.outer([1e-9, -1e-8], e.pins[:16, 1]))
    assert np.isnan(e.gate_current[16:]).all() and e.source == "w1u_l1u_a.csv"


def sweep(path, w, gates=(0.0, 1.0, 1.5)):
    """S-parameters and currents of a gate of 0.2 um."""
    frequency, measurements = np.array([1e9, 2e9, 4e9]), []
    for vgs in gates:
        y = w * (2j * np.pi * frequency[:, None, None] * 1e-15 * np.array([[2, -0.4], [-0.4, 1]]))
        y += w * 5e-4 * vgs * np.array([[0, 0], [1, 0.1]])
        measurements.append(Measurement(frequency, y_to_s(y), vgs, 1.5, drain_current(w, 0.2, vgs, 1.5)))
    return {str(name): text for name, text in format_as(measurements, path).items()}


@pytest.mark.parametrize(("names", "widths"), [(("nf4_w2", "nf16_w2"), (8, 32)), (("nf4_w8", "nf16_w32"), (8, 32))])
def test_the_data_tell_whether_a_names_width_is_a_fingers(folder, names, widths):
    root = folder(
        {path: text for n, w in zip(names, widths, strict=True) for path, text in sweep(f"{n}.mdm", w).items()}
    )
    (root / "recipe.toml").write_text('model = "bulk"\n[[measurement]]\nfile = "*.mdm"')
    jobs = jobs_of(read_inputs(root / "recipe.toml"))[0]
    assert {(size.fingers, size.finger_width) for size in jobs} == {(4, 2e-6), (16, 2e-6)}


def test_init_sizes_a_file_like_the_one_it_agrees_with(folder, run):
    files = sweep("nf4_w2.mdm", 8) | sweep("nf16_w2.mdm", 32) | sweep("other.mdm", 8, (0.7, 0.9))
    root = folder(files | {"dc/idvg.csv": curves(32, 0.2)})
    status, printed = run("init", root, "--model", "compact", "-o", root / "recipe.toml")
    assert status == 0 and "other.mdm: states no size" in printed and "no gate length is stated" in printed
    sizes = {e.structure.size[:2]: len(e.current) for e in read(root, None)[0] if e.KIND == "current"}
    assert sizes == {(4, 2e-6): 3, (16, 2e-6): 35}


def test_a_linear_recipe_warns_of_two_temperatures(folder, run):
    root = folder(sweep("a_300K.s2p", 8, (1.0, 1.2)) | sweep("a_77K.s2p", 8, (1.3, 1.5)))
    assert "at 77 K, but" in run("init", root, "-o", root / "recipe.toml")[1]
    assert any("at 77 K, but" in notice.text for notice in read_inputs(root / "recipe.toml").notices)


@pytest.mark.parametrize(
    ("name", "counts", "accused"),
    [
        ("sky130-nmos", {"current": 26}, {"2602": 8, "5290": 9}),
        ("ihp-pmos", {"current": 45, "capacitance": 22, "diode": 16}, {"Cgds1": 1, "Cgdsb1": 1, "_13~": 2}),
        ("ihp-hv-nmos", {"current": 45, "capacitance": 22, "diode": 16}, {"Cox": 1}),
        ("sg13g2", {"current": 7, "S": 6, "noise": 8, "flicker": 5}, {}),
    ],
)
def test_the_published_folders(data, tmp_path, run, name, counts, accused):
    assert run("init", data / name, "-o", tmp_path / "recipe.toml")[0] == 0
    experiments, warnings = read(tmp_path, None)
    kinds, warnings = [e.KIND for e in experiments], [text for text in warnings if "is wired to node" not in text]
    assert {kind: kinds.count(kind) for kind in kinds} == counts
    assert all(any(word in text for word in accused) for text in warnings)
    assert {word: sum(text.count(word) for text in warnings) for word in accused} == accused
