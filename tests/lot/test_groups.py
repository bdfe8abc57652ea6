from dataclasses import replace

import numpy as np
import pytest

from rfmodel.extraction.device import Size
from rfmodel.extraction.results import Estimate
from rfmodel.lot.corners import choose
from rfmodel.lot.dies import Die
from rfmodel.lot.groups import Group, Grouping
from rfmodel.lot.record import Kind, Transistor
from rfmodel.lot.statistics import spread_of

KIND = Kind("fet", Size(4, 50e-6), 2, "")


def group_of(sigmas=0.0, **columns):
    group = Group("fet", KIND, (0.0, 3.0), gives_cards=True)
    for k, values in enumerate(zip(*columns.values(), strict=True)):
        sigma = sigmas[k] if np.ndim(sigmas) else sigmas
        group.add(Die(str(k), ""), str(k), {n: Estimate(v, sigma, "") for n, v in zip(columns, values, strict=True)})
    return group


def outliers(group):
    return [outlier.member for outlier in group.outliers()]


def test_sigma_is_that_of_a_normal_lot_whatever_its_outliers():
    values = np.random.default_rng(0).normal(10, 0.5, 5000)
    values[:100] = 1e6
    assert spread_of(values).sigma == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(("count", "found"), [(5, 0.8), (6, 0.98), (20, 1), (200, 1)])  # five dies say little of sigma
def test_normal_dies_are_seldom_outliers_and_a_gross_one_is(count, found):
    rng = np.random.default_rng(count)
    lots = rng.normal(1, 0.02, (4000 // count, count))
    assert sum(len(outliers(group_of(Rg=lot))) for lot in lots) <= 16
    lots[:, 0] = 1.6
    assert np.mean([0 in outliers(group_of(Rg=lot)) for lot in lots]) >= found


def test_undetermined_vague_and_tiny_differences_make_no_outlier():
    values = [1.0] * 9
    assert outliers(group_of(Rg=[*values, 3])) == [9]
    assert outliers(group_of([0.01] * 9 + [40], Rg=[*values, 50])) == []
    assert outliers(group_of([0.01] * 9 + [1], Rg=[*values, 3])) == []
    assert outliers(group_of(Rg=[*values, 1.001])) == []


def test_only_a_worse_fit_and_a_dead_transistor_are_outliers():
    assert outliers(group_of(fit_error=[1.0] * 8 + [0.1, 1.5, 4])) == [10]
    assert outliers(group_of(ft=[1e11] * 8 + [np.nan])) == [8]


def test_the_median_die_is_typical_in_every_element():
    ft = [90, 95, 99, 100, 101, 105, 110]
    assert choose(group_of(ft=ft, Rg=[5, 6, 7, 7.5, 6, 5.5, 6.5]), {"6"}) == {"slow": 0, "median": 2, "fast": 5}
    assert choose(group_of(ft=ft, Rg=[5, 6, 7, 7.5, 6, 5.5, 6.5]), set()) == {"slow": 0, "median": 4, "fast": 6}
    assert choose(group_of(ft=[np.nan] * 3, Rg=[5, 7, 6]), set()) == {"median": 2}


def test_groups_share_a_kind_and_a_measured_bias():
    usual = Transistor("a", KIND, True, (1.0, 3.0), ((0.5, 3.0), (1.0, 3.0)), (None, None), 1, 1)
    lot = [
        usual,
        replace(usual, default_bias=(1.0004, 3.0), biases=((1.0004, 3.0),)),
        replace(usual, default_bias=(0.5, 3.0)),
        replace(usual, default_bias=(0.5, 5.0), biases=((0.5, 5.0),)),
        replace(usual, default_bias=(None, None), biases=((None, None),)),
        replace(usual, kind=replace(KIND, model="bulk")),
    ]
    grouping = Grouping(lot)
    assert [(group.name, bias) for group, bias in map(grouping.place, lot)] == [
        *(("fet_4x50um", 1), ("fet_4x50um", 0), ("fet_4x50um", 1)),
        *(("fet_4x50um_2", 0), ("fet_4x50um_3", 0), ("bulk_4x50um", 1)),
    ]
