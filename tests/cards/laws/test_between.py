"""Laws between the measured biases, against the functions that the values came from."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfmodel
from rfmodel.cards.laws.over_bias import bias_laws
from rfmodel.cards.laws.spline import Hermite
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.results import Estimate
from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files


@given(st.lists(st.floats(-1e3, 1e3), min_size=3, max_size=9))
def test_hermite_pieces_pass_through_their_values_and_barely_overshoot(values):
    values, spline = np.array(values), Hermite(tuple(np.arange(len(values)) ** 1.5))
    x = np.linspace(spline.breaks[:-1], spline.breaks[1:], 9)
    curve = (spline.weights(x.ravel()) @ spline.coefficients(values)).reshape(x.shape)
    np.testing.assert_allclose(curve[0], values[:-1], atol=1e-9)
    assert (np.abs(curve - (values[1:] + values[:-1]) / 2) <= 0.6 * np.abs(np.diff(values)) + 1e-9).all()


def test_one_odd_bias_does_not_ring():
    vgs, vds = (axis.ravel() for axis in np.meshgrid(np.arange(12.0), np.arange(10.0)))
    value = 1 + 0.05 * vgs + np.where((vgs == 5) & (vds == 4), 100, 0)
    device = Device("", Size(), vgs, vds, vgs, 0 * vgs, {"C": Estimate(value, 0.01 * value, "F")})
    x = np.array([0.5, 2.5, 3.5, 6.5, 7.5, 5, 5])
    found = bias_laws(device, ["C"])[0].at(x, np.array([4, 4, 4, 4, 4, 2.5, 5.5]))["C"]
    # A cubic spline would swing by a tenth of the odd value of 100.
    np.testing.assert_allclose(found, 1 + 0.05 * x, atol=100 / 5000)


@pytest.mark.parametrize("steps, is_poor", [((13, 9), False), ((5, 9), True)])
def test_a_sweep_is_scored_at_biases_left_out(steps, is_poor, tmp_path, run):
    write_files(demo_files(tmp_path, steps))
    printed = run("extract", tmp_path / "recipe.toml", "-o", tmp_path)[1]
    assert "left out: mean" in printed
    assert ("POOR BETWEEN BIASES" in printed) == is_poor
    assert "in cross-validation" in rfmodel.load(tmp_path / "model.json").netlist().replace("\n* ", " ")
