import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from rfmodel.circuit import s_parameters
from rfmodel.models import bulk
from rfmodel.screening.glitches import without_glitches
from rfmodel.workflow.demo import element_values


def sweep(points, size, is_logarithmic, seed):
    frequency = (np.geomspace if is_logarithmic else np.linspace)(
        2e8 if is_logarithmic else 4e10 / points, 4e10, points
    )
    values = element_values(np.array([0, 0.6, 1.2]), np.array([1.2, 0.6, 0.1]), size)
    s = s_parameters(bulk.CIRCUIT.seen_from("g", "d"), values, frequency)
    return frequency, s + 2e-4 * np.random.default_rng(seed).standard_normal((*s.shape, 2)).view(complex)[..., 0]


@given(st.integers(1, 120), st.floats(0.2, 8), st.booleans(), st.integers(0, 99))
@example(12, 1.1748960527327297, True, 32)
@example(9, 0.7122171241934018, True, 57)
def test_sound_data_have_no_glitch(points, size, is_logarithmic, seed):
    used = without_glitches(*sweep(points, size, is_logarithmic, seed))
    has_unresolved_pole = size > 3 and points < 60 and not is_logarithmic  # the limit that the manual states
    assert used[:, int(has_unresolved_pole) :].all()


@given(st.integers(25, 120), st.floats(0.3, 2), st.floats(0, 1), st.integers(0, 99))
def test_one_point_that_is_a_tenth_low_is_found_without_a_model(points, size, place, seed):
    (frequency, s), k = sweep(points, size, False, seed), round(place * (points - 1))
    s[:, k] *= 0.9
    used = without_glitches(frequency, s)
    # The two points at an end are judged by the same five, so either may be blamed for the other.
    suspects = next((pair for pair in ([0, 1], [points - 2, points - 1]) if k in pair), [k])
    assert not used[:, k].any() and np.delete(used, suspects, axis=1).all()
