"""What a reader sees in Chromium, against the data."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from rfmodel.cards.fitted.response import device_merit
from rfmodel.cards.fitted.summary import value_rows
from rfmodel.cards.verification import Check, Verification
from rfmodel.extraction.results import Figure
from rfmodel.files import write_files
from rfmodel.measurement import NoiseParameters
from rfmodel.messages import note, warning
from rfmodel.units import parse_quantity
from rfmodel.workflow.demo import demo_files
from tests.devices import DEVICES
from tests.report.browser import opened
from tests.report.pages import extracted, page_of

TWO_PORT = {"11": (0, 0), "21": (1, 0), "12": (0, 1), "22": (1, 1)}


def points(plot, trace):
    return np.array(plot["traces"][trace]["x"]) + 1j * np.array(plot["traces"][trace]["y"])


def in_si(plot, trace, unit):
    return np.array(plot["traces"][trace]["y"], float) * parse_quantity(f"1 {plot['remark'].split()[0]}", unit)


def assert_shows(view, comparison, entries=TWO_PORT):
    for name, (i, j) in entries.items():
        for trace, s in enumerate((comparison.measurement.s, comparison.modelled)):
            np.testing.assert_allclose(points(view["smith"][f"S{name}"], trace), s[:, i, j], atol=1e-6)
            parts = [in_si(view["admittance"][f"{part} Y{name}"], trace, "S") for part in ("Re", "Im")]
            np.testing.assert_allclose(parts[0] + 1j * parts[1], skrf.network.s2y(s, 50)[:, i, j], atol=1e-7)


def assert_drawn(view, *sections):
    for section in sections:
        assert view[section] and all(plot["marks"] for plot in view[section].values()), section


def at(comparisons, vgs, vds):
    return next(c for c in comparisons if np.allclose((c.measurement.vgs, c.measurement.vds), (vgs, vds)))


@pytest.fixture(scope="module")
def views(demo):
    steps = {
        "start": "shown()",
        "picked": "(choose('vgs', '0.6 V'), choose('vds', '0.4 V'))",
        "worst": "press('worst')",
        "back": "press('start')",
        "turned": "choose('axis', 'Vds')",
        "clicked": "(all('#bias .plot')[0].emit('plotly_click', { points: [{ customdata: 7 }] }), shown())",
    }
    return opened(page_of(demo), "{" + ", ".join(f"{name}: {step}" for name, step in steps.items()) + "}")


def test_the_page_opens_at_the_default_bias_with_the_values_that_the_command_prints(demo, views):
    view = views["start"]
    assert_drawn(view, "smith", "admittance", "raw", "direct", "bias")
    assert_shows(view, at(demo.comparisons[0], *demo.card.default_bias))
    assert view["rows"] == [list(row) for row in value_rows(demo.card)]
    assert view["labels"] == {row[0]: row[1] + " ?" * (row[-1] == "undetermined") for row in view["rows"]}


def test_the_picker_changes_the_plots_the_table_and_the_schematic(demo, views):
    view, comparison = views["picked"], at(demo.comparisons[0], 0.6, 0.4)
    assert view["caption"].endswith("vgs = 0.6 V, vds = 0.4 V")
    assert_shows(view, comparison)
    assert view["rows"] == [list(row) for row in value_rows(replace(demo.card, default_bias=(0.6, 0.4)))]
    assert view["labels"]["gm"] != views["start"]["labels"]["gm"]
    for trace, m in enumerate((demo.raw[comparison.measurement], comparison.measurement)):
        np.testing.assert_allclose(points(view["raw"]["S21"], trace), m.s[:, 1, 0], atol=1e-6)
    curve, gm = comparison.curves["gm"], demo.card.devices[0].estimates["gm"]
    for trace, expected in enumerate(
        (curve[np.isfinite(curve)], gm.direct[comparison.bias], gm.value[comparison.bias])
    ):
        np.testing.assert_allclose(in_si(view["direct"]["gm"], trace, "S"), expected, rtol=1e-6)


def test_the_buttons_and_a_click_pick_a_bias(demo, views):
    assert_shows(views["worst"], max(demo.comparisons[0], key=lambda c: c.error))
    assert views["back"] == views["start"]
    assert_shows(views["clicked"], next(c for c in demo.comparisons[0] if c.bias == 7))


@pytest.mark.parametrize("view, along, other", [("start", "vgs", "vds"), ("turned", "vds", "vgs")])
def test_curves_over_bias(demo, views, view, along, other):
    device = demo.card.devices[0]
    x, levels, merit = getattr(device, along), getattr(device, other), device_merit(demo.card, device)
    rows = np.flatnonzero(levels == np.unique(levels)[2])
    rows = rows[x[rows].argsort()]
    for name, unit, values in (
        ("Fit error", "%", device.error),
        ("fT", "Hz", merit.ft),
        ("fmax", "Hz", merit.fmax),
        ("Cgs", "F", device.estimates["Cgs"].value),
    ):
        plot = views[view]["bias"][name]
        np.testing.assert_allclose(plot["traces"][2]["x"], x[rows], rtol=1e-6)
        np.testing.assert_allclose(in_si(plot, 2, unit), values[rows], rtol=1e-6)


@pytest.mark.parametrize("model", ["fet", "zero-gm", "bsim-macro"])
def test_other_two_port_models(model, tmp_path):
    found = extracted(DEVICES[model]().write(tmp_path))
    view = opened(page_of(found))
    assert_drawn(view, "smith", "admittance", "direct", "bias")
    assert_shows(view, at(found.comparisons[0], *found.card.default_bias))
    assert set(view["labels"]) == set(found.card.circuit.units) and "raw" not in view


def test_any_pair_of_four_ports(tmp_path):
    found = extracted(DEVICES["t-substrate"]().write(tmp_path))
    view = opened(page_of(found), "choose('ports', 'd, b')")
    entries = {"dd": (1, 1), "bd": (3, 1), "db": (1, 3), "bb": (3, 3)}
    assert_shows(view, at(found.comparisons[0], *found.card.default_bias), entries)


def test_fdsoi_has_gd_and_cdd_of_both_devices_on_logarithmic_axes(tmp_path):
    found = extracted(DEVICES["fdsoi"]().write(tmp_path))
    view = opened(page_of(found))
    gd, cdd = view["output"]["gd"], view["output"]["Cdd"]
    assert_drawn(view, "smith", "output", "direct")
    assert gd["axes"][0] == "log" and cdd["axes"] == ["log", "log"]
    wide = [c for c in found.comparisons[0] if c.measurement.vds]
    for trace, c in zip((-2, -1), wide, strict=True):
        y22 = skrf.network.s2y(c.modelled, 50)[:, 1, 1]
        np.testing.assert_allclose(in_si(gd, trace, "S"), y22.real, rtol=1e-4)
        np.testing.assert_allclose(in_si(cdd, trace, "F"), y22.imag / (2 * np.pi * c.measurement.frequency), rtol=1e-3)


def test_a_family_over_size(tmp_path):
    recipe = 'model = "bulk"\n[deembed]\nmethod = "open-short"\nopen = "8/open.s2p"\nshort = "8/short.s2p"\n'
    for fingers in (8, 16, 32):
        changes = dict.fromkeys(("Cgs", "Cgd", "Cjd", "gm", "gds"), fingers / 16)
        write_files(demo_files(tmp_path / str(fingers), (3, 2), 20, changes=changes))
        (tmp_path / f"{fingers}/nmos.mdm").rename(tmp_path / f"n{fingers}.mdm")
        recipe += f'[[measurement]]\nfile = "n{fingers}.mdm"\nfingers = {fingers}\nfinger_width = 4e-6\n'
    (tmp_path / "family.toml").write_text(recipe)
    found = extracted(tmp_path / "family.toml")
    card = found.card
    view = opened(page_of(found), f"choose('device', '{card.devices[-1].label}')")
    comparison = at(found.comparisons[-1], *card.default_bias)
    assert_shows(view, comparison)
    plot = view["size"]["gm"]
    np.testing.assert_allclose(plot["traces"][0]["x"], [4 * device.size.fingers for device in card.devices])
    own = [device.estimates["gm"].value[comparison.bias] for device in card.devices]
    law = [card.clamped_values(*card.default_bias, d.size.fingers, 4e-6)["gm"][0] for d in card.devices]
    np.testing.assert_allclose([in_si(plot, 0, "S"), in_si(plot, 1, "S")], [own, law], rtol=1e-6)


def test_noise_comes_from_the_nearest_bias_that_has_it_and_a_glitch_is_marked(demo):
    f, own = np.array([2e9, 5e9, 9e9]), list(demo.comparisons[0])
    noise = NoiseParameters(f, np.array([0.4, 0.9, 1.5]), 0.7 * np.exp(1j * np.radians([20, 45, 80])), f / 1e8)
    own[0] = replace(own[0], measurement=replace(own[0].measurement, noise=noise), noise=replace(noise, rn=f / 2e8))
    start = at(own, *demo.card.default_bias)
    own[own.index(start)] = replace(start, used=np.arange(20) != 3)
    view = opened(page_of(replace(demo, comparisons=(tuple(own),))))
    for title, expected in (("NFmin", [0.4, 0.9, 1.5]), ("|Γopt|", 0.7), ("Angle of Γopt", [20, 45, 80])):
        np.testing.assert_allclose(view["noise"][title]["traces"][0]["y"], expected, rtol=1e-6)
    np.testing.assert_allclose([in_si(view["noise"]["Rn"], k, "ohm") for k in (0, 1)], [f / 1e8, f / 2e8], rtol=1e-6)
    np.testing.assert_allclose(points(view["smith"]["S11"], 1), start.measurement.s[3, 0, 0], atol=1e-6)


def test_a_bias_measured_at_one_frequency(demo):
    def spot(c):
        m = replace(c.measurement, frequency=c.measurement.frequency[5:6], s=c.measurement.s[5:6])
        curves = {name: curve[5:6] for name, curve in c.curves.items()}
        return replace(c, measurement=m, modelled=c.modelled[5:6], used=c.used[5:6], curves=curves)

    own = tuple(map(spot, demo.comparisons[0]))
    view = opened(page_of(replace(demo, comparisons=(own,), raw={})))
    assert_drawn(view, "smith", "admittance", "direct")
    assert_shows(view, at(own, *demo.card.default_bias))


def test_a_users_text_stays_text(demo):
    text = "</script><!--<b class=theirs>&amp;</b><script>window.ran = 1</script>\"'{{ 7 }}"
    device = replace(demo.card.devices[0], label=text, figures=(Figure(text, 1.0, text),))
    card = replace(
        demo.card, name=text, model=text, devices=(device,), notices=(warning(text), note(text)), inputs={text: text}
    )
    sources = {c: replace(c.measurement, source=text) for c in demo.comparisons[0]}
    found = replace(
        demo,
        card=card,
        comparisons=(tuple(replace(c, measurement=m) for c, m in sources.items()),),
        raw={m: demo.raw[c.measurement] for c, m in sources.items()},
    )
    page = page_of(found, Verification((Check.failure("ngspice", text, text, 1e-6, text),)))
    places = ["h1", "#warnings li", "#notes li", "#checks .failed", "caption", "#smith .key", "#raw .key", "footer td"]
    made, ran, seen = opened(page, f"[all('.theirs').length, 'ran' in window, {places}.map((s) => texts(s)[0])]")
    assert not made and not ran
    assert all(text in one for one in seen)


@pytest.mark.parametrize("fault", ["<script>missing()</script>", '<img src="beside.png">'])
def test_the_browser_would_report_an_error_or_a_request(demo, fault):
    head = page_of(demo).partition("<body>")[0]
    with pytest.raises(AssertionError, match=r"missing is not defined|Content Security Policy"):
        opened(f"{head}<body>{fault}</body>", "1")
