import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import zeta

from rfmodel.extraction.well import substrate_resistance
from rfmodel.messages import InputError

UM = 1e-6
LAYOUT = {
    "resistivity": 1e-3,
    "well_depth": UM,
    "fingers": 2,
    "finger_width": 10 * UM,
    "length": 0.18 * UM,
    "junction_length": 0.5 * UM,
    "contact_distance": 0.45 * UM,
}


def rsub(**changes):
    return substrate_resistance(**LAYOUT | changes).resistance


@pytest.mark.parametrize("fingers", [1, 2, 3, 8])
def test_a_thin_slab_is_a_resistive_line(fingers):
    depth = 0.001 * UM
    nanometres = [450, 500, *[180, 500] * fingers, 450]
    entering = np.repeat([0, 0, *([0, 1, 0, 0] * fingers)[: 2 * fingers], 0], nanometres)
    carried = np.cumsum(entering) / entering.sum()
    # Both ends are grounded, so the current has no mean; its power gives the resistance.
    squares = carried.var() * len(carried) * 0.001 * UM / depth
    assert rsub(well_depth=depth, fingers=fingers) == pytest.approx(100 * squares, rel=2e-3)


def test_the_spreading_at_drain_and_contacts():
    """Conformal mapping adds 2 ln 2 / pi squares at a long contact, and a Fourier series the drain's term."""
    drain, path = 10, 6 + 10 + 0.18
    spreading = 1 / (3 * drain) - 2 * zeta(3) / math.pi**3 / drain**2
    squares = (path + 2 * math.log(2) / math.pi) / 2 + drain / 12 + spreading
    found = rsub(junction_length=drain * UM, contact_distance=6 * UM, tolerance=1e-4)
    assert found == pytest.approx(100 * squares, rel=1e-4)


def test_a_long_trench_leaves_only_the_well_beneath_it():
    near, far = (rsub(trench_depth=0.75 * UM, contact_distance=d * UM, tolerance=1e-4) for d in (3, 5))
    assert far - near == pytest.approx(100 * 2 / 0.25 / 2, rel=1e-3)


@pytest.mark.parametrize("changes", [{}, {"trench_depth": 0.3 * UM}, {"fingers": 5, "well_depth": 20 * UM}])
def test_refinement_converges_within_the_stated_error(changes):
    coarse, fine = (substrate_resistance(**LAYOUT | changes, tolerance=limit) for limit in (1e-2, 3e-4))
    assert abs(coarse.resistance - fine.resistance) < coarse.error
    errors = [value - fine.resistance for _, value in fine.meshes]
    assert all(0 < after < before / 3 for before, after in pairwise(errors))


def test_kwons_trends():
    near, middle, far = (rsub(contact_distance=d * UM) for d in (0.45, 2.25, 4.5))
    assert (middle - near) / 1.8 == pytest.approx((far - middle) / 2.25, rel=0.05)
    thin, usual, deep, deeper = (rsub(well_depth=d * UM) for d in (0.25, 1, 2, 4))
    assert thin > 2 * usual > 2 * deep > 2 * deeper > 1.6 * usual


def test_a_tolerance_out_of_reach_is_a_warning(monkeypatch):
    monkeypatch.setattr("rfmodel.extraction.well._MOST_CELLS", 5000)
    assert substrate_resistance(**LAYOUT, tolerance=1e-9).notices[0].warning


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fingers": 0}, "finger count"),
        ({"resistivity": math.nan}, "resistivity"),
        ({"contact_distance": -UM}, "contact distance"),
        ({"trench_depth": UM}, "trench depth"),
        ({"well_depth": 1.0}, "well depth, 1 m.*units"),
        ({"finger_width": 10.0}, "finger width, 10 m.*units"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        rsub(**changes)
