"""The normal equations, against dense linear algebra on the same random problem."""

import numpy as np
import pytest

from rfmodel.compact.experiments import Specimen
from rfmodel.compact.normal import Block, Normal
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.unknowns import Unknowns

PARAMETERS = [
    FitParameter("a", "threshold", 0.4, 0.2, terms=("l", "w"), mismatch=3e-8, scatter=0.01, scaling=0.7),
    FitParameter("b", "threshold", 0.03, 0.7, is_product=True, terms=("l", "lw"), mismatch=5e-8),
    FitParameter("c", "current", 1.0, 1.0),
]


def problem(seed):
    """The unknowns, and for each device its slopes and residuals."""
    random = np.random.default_rng(seed)
    sizes = [Layout(1, *(1e-6 * np.exp(random.uniform(-1, 2, 2)))) for _ in range(7)]
    specimens = [*map(Specimen, sizes), Specimen(sizes[0], "repeat")]
    data = {specimen: (9 * random.standard_normal((5, 3)), random.standard_normal(5)) for specimen in specimens}
    return Unknowns(PARAMETERS, Ranges.of(sizes), specimens), data


def dense_minimum(unknowns, data):
    axes = np.eye(len(unknowns.start))
    rows = [slopes @ np.transpose([unknowns.shifts(x, s) for x in axes]) for s, (slopes, _) in data.items()]
    wanted = np.concatenate([*(-residuals for _, residuals in data.values()), unknowns.start])
    return np.linalg.lstsq(np.vstack([*rows, axes]), wanted)[0]


@pytest.mark.parametrize("seed", range(5))
def test_the_minimum_with_and_without_a_device(seed):
    unknowns, data = problem(seed)
    blocks = {
        specimen: Block(slopes.T @ slopes, slopes.T @ residuals) for specimen, (slopes, residuals) in data.items()
    }
    normal = Normal(unknowns, unknowns.start, unknowns.of_roles(("threshold", "current")), blocks)
    whole = dense_minimum(unknowns, data)
    np.testing.assert_allclose(normal.minimum(0.0, unknowns.start), whole, atol=1e-9)

    gone = unknowns.specimens[2]
    others = dense_minimum(unknowns, {specimen: rows for specimen, rows in data.items() if specimen != gone})
    np.testing.assert_allclose(normal.without([gone])[0], (others - whole)[: len(unknowns.columns)], atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_cards_rules_give_the_values_that_were_fitted(seed):
    unknowns, _ = problem(seed)
    x, size = np.random.default_rng(seed).standard_normal(len(unknowns.start)), Layout(1, 1.3e-6, 0.9e-6)
    of_rules = {name: rule.at(size, unknowns.ranges.terms(size)) for name, rule in unknowns.rules(x).items()}
    assert of_rules == pytest.approx(unknowns.values(unknowns.card_shifts(x, size), size))
