"""Laws over bias and size, against the closed forms that the values were taken from."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from rfmodel.cards.laws.grids import grids_of, is_surrounded
from rfmodel.cards.laws.over_bias import bias_laws
from rfmodel.cards.laws.over_size import central_size, check_sizes, family_of, size_laws
from rfmodel.cards.laws.spline import Spline
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.results import Estimate
from rfmodel.models import bulk
from rfmodel.workflow.demo import element_values

GRID = np.stack(np.meshgrid(np.linspace(0, 1.2, 13), np.linspace(0, 1.2, 13)), axis=-1).reshape(-1, 2).round(6)
BETWEEN = np.array([(vgs, vds) for vgs in (0.55, 0.75, 1.05) for vds in (0.15, 0.35, 0.95)])


def device_at(biases, values, size=None):
    estimates = {name: Estimate(v, 0 * v, bulk.CIRCUIT.units[name]) for name, v in values.items()}
    return Device("dut", size or Size(), *biases.T, 0 * biases[:, 0], 0 * biases[:, 0], estimates)


def laws_at(biases):
    values = element_values(*biases.T)
    return bias_laws(device_at(biases, values), list(values))


def assert_follows(laws, biases, limit):
    found, truth = laws.at(*biases.T), element_values(*biases.T)
    for name in ("gm", "gds", "Cgs", "Cgd", "Cjd", "Rg"):
        np.testing.assert_allclose(found[name], truth[name], rtol=limit, atol=1e-12 * truth[name].max(), err_msg=name)


@pytest.mark.parametrize("count", [2, 3, 4, 5, 9])
def test_the_spline_is_scipys(count):
    rng = np.random.default_rng(count)
    x, y = np.cumsum(rng.uniform(0.2, 1, count)), rng.normal(size=count)
    spline, fine = Spline(tuple(x)), np.linspace(x[0], x[-1], 40)
    np.testing.assert_allclose(spline.weights(fine) @ spline.through @ y, CubicSpline(x, y)(fine), atol=1e-12)


def test_laws_pass_through_the_grid_and_follow_the_device_between():
    laws, notices = laws_at(GRID)
    assert not notices
    assert_follows(laws, GRID, 1e-9)
    assert_follows(laws, BETWEEN, 0.02)


def test_values_stay_physical_and_clamp_outside():
    laws, _ = laws_at(GRID)
    fine = np.random.default_rng(0).uniform(0, 1.2, (2, 3000))
    assert all(laws.at(*fine)[name].min() >= 0 for name in ("gm", "gds", "gmb", "Cgs"))
    assert laws.at(np.array([9.0]), np.array([-9.0]))["gds"] == laws.at(np.array([1.2]), np.array([0.0]))["gds"]


def test_a_grid_with_holes_and_a_missing_corner():
    kept = GRID[(GRID.sum(axis=1) < 2.05) & (np.arange(len(GRID)) % 17 != 5)]
    laws, notices = laws_at(kept)
    assert len(laws.patches) == 1 and "not measured" in notices[0].text
    assert_follows(laws, kept, 1e-9)
    assert_follows(laws, BETWEEN[BETWEEN.sum(axis=1) < 1.8], 0.1)
    assert is_surrounded(kept, np.array([0.95, 0.95])) and not is_surrounded(kept, np.array([1.15, 1.15]))


def test_a_triangular_sweep_is_one_patch():
    (grid,), _ = grids_of(GRID[GRID.sum(axis=1) < 1.25])
    assert grid.nodes.shape == (13, 13, 2)


def test_a_sweep_beside_a_cold_point_is_not_interpolated_across():
    biases = np.vstack([[0, 0], GRID[GRID[:, 1] == 1.0]])
    laws, _ = laws_at(biases)
    assert_follows(laws, biases, 1e-9)
    assert_follows(laws, np.array([[0.75, 1.0]]), 0.005)
    assert laws.patch_at(np.array([0.5]), np.array([0.5]))[1] > 0.4


def test_scattered_biases_give_a_surface_and_a_warning():
    laws, notices = laws_at(np.random.default_rng(1).uniform((0.5, 0.6), (1.2, 1.2), (150, 2)))
    assert notices[0].warning
    assert_follows(laws, np.array([[0.8, 1.0]]), 0.03)


def laid_out(fingers, width):
    """Values with edge terms and a gate resistance that has a minimum over the width."""
    values = element_values(*GRID.T, size=fingers * width / 64)
    return values | {
        "Cgd": values["Cgd"] + 0.12e-15 * fingers,
        "Cgs": values["Cgs"] + 1e-15 + 0.4e-15 * width + 0.08e-15 * fingers,
        "Cjs": values["Cjs"] * (1 + 2 / fingers),
        "gm": values["gm"] * (1 - 0.2 / width),
        "Rg": values["Rg"] * (0.7 + 0.3 * (width / 4) ** 2),
        "Rsub": values["Rsub"] * 0 + 400 / width / fingers**0.3,
    }


def test_size_laws_predict_sizes_off_both_axes():
    sizes = [(8, 4), (16, 4), (32, 4), (16, 2), (16, 8)]
    family = [device_at(GRID, laid_out(n, w), Size(n, w * 1e-6)) for n, w in sizes]
    own = [bias_laws(device, list(device.estimates))[0] for device in family]
    laws = size_laws(family_of(family, own, central_size([d.size for d in family])))
    for fingers, width in [(12, 3), (24, 6), (10, 7)]:
        found = laws.at(*GRID.T, fingers / 16, width / 4)
        for name, truth in laid_out(fingers, width).items():
            np.testing.assert_allclose(found[name], truth, atol=0.01 * np.abs(truth).max(), err_msg=name)


@pytest.mark.parametrize(
    "sizes, complaint",
    [
        ([(1, 1), (2, 1), (4, 1)], "same finger width"),
        ([(1, 1), (2, 2), (4, 4), (8, 8)], "change together"),
        ([(1, 1), (2, 1)], "too few"),
    ],
)
def test_sizes_that_cannot_support_a_law(sizes, complaint):
    assert any(complaint in notice.text for notice in check_sizes(np.array(sizes, float)))
