"""What needs no browser: the verdict and the size."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rfmodel.cards.fitted.merit import Merit
from rfmodel.cards.verification import Check, Verification
from rfmodel.extraction.results import Comparison, Estimate
from rfmodel.measurement import Measurement
from rfmodel.report import report_html
from rfmodel.report.findings import findings_of
from rfmodel.report.packing import packed
from rfmodel.report.thinning import spread
from rfmodel.scoring.scores import FITTED, Grade, Score
from tests.cards.made_up import FET, grid, make_card
from tests.report.pages import PASSED, page_of

FAILED = Verification((*PASSED.checks, Check("VACASK", "model.va", "S", 0.1, 1e-6, "somewhere")))


def changed(card, **fields):
    return replace(card, devices=(replace(card.devices[0], **fields),))


@pytest.mark.parametrize(
    "error, verification, grade, check",
    [
        (0.5, PASSED, "good", "passed"),
        (0.5, Verification(()), "good", "NOT VERIFIED"),
        (4.0, PASSED, "fair", "passed"),
        (0.5, FAILED, "poor", "FAILED"),
        (7.0, PASSED, "poor", "passed"),
    ],
)
def test_the_headline_is_the_verdict(demo, error, verification, grade, check):
    card = replace(demo.card, scores=(Score("", "s", FITTED, error, error, "die7.s2p"),))
    page = page_of(replace(demo, card=card), verification)
    headline = re.search(r'<p id="headline" class="(\w+)"><b>Verdict: (\w+)</b>(.*)', page)
    assert headline[1] == headline[2] == grade and ("model.va" if check == "FAILED" else "die7.s2p") in headline[3]
    assert f"Simulator check: <strong>{check}</strong>" in page


def test_undetermined_elements_are_named_but_a_few_biases_are_no_caution():
    card = make_card(FET, grid(2, 2))
    at_one = {"gm": Estimate(np.array([0, 1, 1, 1.0]), np.full(4, 0.1), "S")}
    *_, finding = findings_of(changed(card, estimates=at_one), PASSED)
    assert finding.grade == Grade.good and "gm\xa025 %" in finding.detail
    *_, finding = findings_of(changed(card, estimates=at_one | {"Rs": Estimate(1.0, 0.6, "ohm")}), PASSED)
    assert finding.grade == Grade.fair and "do not quote Rs" in finding.detail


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
    merits = [Merit(*rng.random((3, 1275)), 1e10, *rng.random((3, 1275)), *np.full((2, 1275), ""))]
    page = report_html(card, [comparisons], raw, merits, PASSED, [])
    assert len(page.encode()) < 15e6 and "To keep this file small" in page
    kept = packed(card, [comparisons], raw, merits).thinning.points
    assert len(kept) == 1275 and max(kept.values()) >= points


def test_thinning_keeps_the_ends_and_the_glitches():
    rows = spread(400, 20, np.array([7, 123]))
    assert len(rows) <= 20 and {0, 7, 123, 399} <= set(rows)
