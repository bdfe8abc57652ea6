"""What needs no browser: the verdict and the size."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rfmodel.cards.fitted.merit import Merit
from rfmodel.cards.verification import Check, Verification
from rfmodel.extraction.results import Comparison, Estimate
from rfmodel.measurement import Measurement
from rfmodel.messages import note, warning
from rfmodel.report import report_html
from rfmodel.report.packing import packed
from rfmodel.report.thinning import spread
from rfmodel.report.verdict import Grade, verdict_of
from tests.cards.made_up import FET, grid, make_card
from tests.report.pages import PASSED, page_of

FAILED = Verification((*PASSED.checks, Check("VACASK", "model.va", "S", 0.1, 1e-6, "somewhere")))
PRAISE = "ngspice confirms"


def changed(card, **fields):
    return replace(card, devices=(replace(card.devices[0], **fields),))


@pytest.mark.parametrize(
    "error, verification, notices, grade, opening, praised",
    [
        (0.5, PASSED, [note("x")], Grade.good, "The model fits", True),
        (0.5, PASSED, [warning("x")], Grade.caution, "1 warning", True),
        (0.5, Verification(()), [], Grade.caution, "NOT VERIFIED", False),
        (0.5, FAILED, [warning("x")], Grade.bad, "Simulator check FAILED", False),
        (7.0, PASSED, [], Grade.bad, "POOR FIT", False),
    ],
)
def test_the_headline_leads_with_the_worst(error, verification, notices, grade, opening, praised):
    verdict = verdict_of(changed(make_card(), error=np.array([error])), verification, notices)
    assert verdict.grade == grade and verdict.headline.startswith(opening) and (PRAISE in verdict.headline) == praised


def test_undetermined_elements_are_named_but_a_few_biases_are_no_caution():
    card = make_card(FET, grid(2, 2))
    at_one = {"gm": Estimate(np.array([0, 1, 1, 1.0]), np.full(4, 0.1), "S")}
    verdict = verdict_of(changed(card, estimates=at_one), PASSED, [])
    assert verdict.grade == Grade.good and "gm\xa025 %" in verdict.undetermined.detail
    verdict = verdict_of(changed(card, estimates=at_one | {"Rs": Estimate(1.0, 0.6, "ohm")}), PASSED, [])
    assert verdict.grade == Grade.caution and "do not quote Rs" in verdict.undetermined.detail


def test_a_family_states_the_error_of_its_laws():
    card = make_card(family=True, left_out_errors={"a": 1.2, "b": 3.7, "c": np.nan})
    assert "up to 3.70 %" in verdict_of(card, PASSED, []).fit.detail


def test_the_page_refers_to_nothing_outside_itself(demo):
    markup = re.sub(r"<script.*?</script>", "", page_of(demo), flags=re.DOTALL)
    assert "default-src 'none'" in markup
    assert re.findall(r"(?:src|href)=\"(.*?)\"|url\(|@import", markup) == ["data:,"]


@pytest.mark.parametrize("ports, points", [(2, 401), (4, 101)])
def test_1275_biases_stay_under_15_mb_and_all_are_plotted(ports, points):
    card, rng = make_card(FET, grid(51, 25), ports=("g", "d", "s", "b")[:ports]), np.random.default_rng(0)
    estimates = {n: Estimate(*rng.random((2, 1275)), unit, rng.random(1275)) for n, unit in card.circuit.units.items()}
    card, frequency = changed(card, estimates=estimates), np.linspace(1e8, 4e10, points)
    comparisons, raw = [], {}
    for bias, (vgs, vds) in enumerate(card.devices[0].biases):
        s, modelled, before = rng.random((3, points, ports, 2 * ports)).view(complex)
        m = Measurement(frequency, s, vgs, vds, source=f"wafer 7/die 12/Vgs_{vgs}_Vds_{vds}.s2p")
        curves = {name: rng.random(points) for name in list(estimates)[:8]}
        comparisons.append(Comparison(m, bias, modelled, np.ones(points, bool), 0.5, curves))
        raw[m] = replace(m, s=before)
    merits = [Merit(*rng.random((3, 1275)), 1e10, *rng.random((3, 1275)))]
    page = report_html(card, [comparisons], raw, merits, PASSED, [])
    assert len(page.encode()) < 15e6 and "To keep this file small" in page
    kept = packed(card, [comparisons], raw, merits).thinning.points
    assert len(kept) == 1275 and max(kept.values()) >= points


def test_thinning_keeps_the_ends_and_the_glitches():
    rows = spread(400, 20, np.array([7, 123]))
    assert len(rows) <= 20 and {0, 7, 123, 399} <= set(rows)
