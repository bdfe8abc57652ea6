"""The table card's scores, against the errors of its netlist in ngspice."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from rfmodel.cards.table import storage
from rfmodel.cards.table.card import TableCard
from rfmodel.fit import fit_error
from rfmodel.scoring.scores import FITTED, LEFT_OUT, Grade
from tests.cards.table.bsim_sweep import GRID, bsim, fitted, sweep


def by_key(card):
    return {(score.quantity, score.on): score for score in card.graded()}


def test_the_estimate_is_near_the_true_error_halfway_between_the_biases():
    card = TableCard(*fitted())
    halfway = tuple(product(np.arange(0.1, 1.8, 0.2), np.arange(0.3, 1.8, 0.4)))
    (current, s), (true_current, true_s) = sweep([card.netlist()], card.name, halfway), sweep(bsim(), "truth", halfway)
    in_s, scores = fit_error(s, true_s), by_key(card)
    assert scores["s", LEFT_OUT].mean == pytest.approx(in_s.mean(), rel=0.5)
    assert scores["s", LEFT_OUT].worst == pytest.approx(in_s.max(), rel=0.5)
    in_current = 100 * np.abs(current / true_current - 1)[true_current > true_current.max() / 100].mean()
    assert scores["current", LEFT_OUT].mean == pytest.approx(in_current, abs=0.5)


def test_a_current_that_the_tables_cannot_follow_shows_at_its_true_size():
    linear = fitted()[0]
    device = linear.default_device
    scattered = device.drain_current * np.exp(0.3 * np.random.default_rng(0).standard_normal(len(GRID)))
    card = TableCard.make(replace(linear, devices=(replace(device, drain_current=scattered),)))
    current, _ = sweep([card.netlist()], card.name, device.biases.tolist(), frequency=[1e9])
    is_on = (scattered > scattered.max() / 100) & (device.vds > 0)
    score = by_key(card)["current", FITTED]
    assert score.mean == pytest.approx(100 * np.abs(current[is_on] / scattered[is_on] - 1).mean(), rel=1e-3)
    assert score.grade == Grade.poor and "Verdict: poor" in card.netlist()


def test_scores_are_saved_and_follow_a_new_name(tmp_path):
    card = TableCard(*fitted())
    (tmp_path / storage.FILE).write_text(text := card.saved()[storage.FILE])
    assert json.loads(text)["format_version"] == 3
    assert TableCard.in_folder(card.linear, tmp_path).graded() == card.graded()
    assert {score.card for score in card.graded()} == {"dut_ls"}
    renamed = card.named("power_fet")
    assert ".subckt power_fet " in renamed.netlist() and "dut_ls" not in renamed.netlist()
