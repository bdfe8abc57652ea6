"""The measures of a drain current, on curves whose errors are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmodel.scoring.currents import CurrentCurves

SWING = 0.04  # volts for a factor of e in weak inversion


def current(vgs, vds, vth=0.5, early=0.1):
    return 1e-5 * np.logaddexp(0, (vgs - vth) / (2 * SWING)) ** 2 * np.tanh(vds / 0.05) * (1 + early * vds)


def measured(sign=1, noise=0.0):
    sweep = np.linspace(0, 1.2, 49)
    pairs = [(sweep, 0 * sweep + vds) for vds in (0.1, 1.2)] + [(0 * sweep + vgs, sweep) for vgs in (0.8, 1.0, 1.2)]
    vgs, vds = (np.concatenate(column) for column in zip(*pairs, strict=True))
    drain = current(vgs, vds) + noise * np.random.default_rng(0).standard_normal(len(vgs))
    return CurrentCurves(sign * vgs, sign * vds, 0 * vgs, sign * drain, np.repeat(np.arange(5), 49), 2.0), vgs, vds


@given(st.floats(0.5, 2), st.sampled_from([1, -1]))
def test_a_factor_shows_in_every_measure(factor, sign):
    curves, *_ = measured(sign)
    errors = curves.errors(factor * curves.current)
    assert [errors[key] for key in ("current", "gm", "gds")] == pytest.approx([100 * abs(factor - 1)] * 3, abs=1e-6)
    assert [errors[key] for key in ("subthreshold", "leakage")] == pytest.approx([abs(np.log10(factor))] * 2, abs=1e-9)
    assert errors["vth"] == pytest.approx(1e3 * SWING * abs(np.log(factor)), rel=0.15, abs=1e-6)


@given(st.floats(-0.2, 0.2))
def test_a_shift_is_the_error_in_vth(shift):
    curves, vgs, vds = measured()
    assert curves.errors(current(vgs, vds, vth=0.5 + shift))["vth"] == pytest.approx(1e3 * abs(shift), abs=0.2)


def test_gds_is_the_slope_in_saturation():
    curves, vgs, vds = measured()
    assert curves.errors(current(vgs, vds, early=0.15))["gds"] == pytest.approx(50)


def test_the_meters_noise_is_no_error_of_the_model():
    curves, vgs, vds = measured(noise=2e-9)
    errors = curves.errors(current(vgs, vds))
    assert 1e-9 < curves.noise < 4e-9 and errors["subthreshold"] < 0.03 and np.isnan(errors["leakage"])


@pytest.mark.parametrize("sign", [1, -1])
def test_noise_shows_by_its_sign_where_too_few_points_zigzag(sign):
    vgs, vds = np.tile(np.linspace(0, 5, 11), 2), np.repeat([0.1, 5.0], 11)
    true = current(vgs, vds, vth=1.2)
    read = true + np.where(vgs == 0, np.where(vds < 1, -2e-13, 3e-13), 0)
    curves = CurrentCurves(sign * vgs, sign * vds, 0 * vgs, sign * read, np.repeat([0, 1], 11), 2.0)
    assert curves.noise == pytest.approx(2e-13, rel=1e-3) and np.isnan(curves.errors(sign * true)["leakage"])


def test_a_model_that_never_turns_on_or_gives_no_number_is_not_excused():
    curves, *_ = measured()
    assert curves.errors(1e-12 * curves.current)["vth"] > 700
    assert curves.errors(np.nan * curves.current)["current"] == np.inf
