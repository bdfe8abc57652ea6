"""The fit of the large-signal card, against a BSIM transistor in ngspice at biases that it has not seen."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rfmodel.cards.kinds import large_signal_card, with_derived_cards
from rfmodel.cards.table.fitting import large_signal_of
from rfmodel.cards.table.model import CAPACITANCES
from rfmodel.fit import fit_error
from rfmodel.messages import InputError
from tests.cards.table.bsim_sweep import BETWEEN, FREQUENCY, bsim, card_of, fitted, measured, sweep

VGS, VDS = np.transpose(BETWEEN)


@cache
def truth():
    return sweep(bsim(), "truth", BETWEEN)


def with_device(**changes):
    card = fitted()[0]
    return replace(card, devices=(replace(card.default_device, **changes),))


def test_an_incomplete_grid_without_a_cold_column():
    rng = np.random.default_rng(1)
    model = large_signal_of(card_of(m for m in measured() if m.vds > 0 and (m.vgs == 0 or rng.random() < 0.8)))
    assert model.drain_current(VGS, VDS) == pytest.approx(truth()[0], rel=0.02)
    errors = fit_error(model.s_parameters(VGS, VDS, FREQUENCY), truth()[1])
    assert errors.mean() < 3 and errors.max() < 6


def test_voltages_that_were_read_back_and_a_current_counted_the_other_way():
    device, rng = fitted()[0].default_device, np.random.default_rng(2)
    vgs, vds = device.biases.T + 1e-4 * rng.standard_normal((2, len(device.vgs)))
    model = large_signal_of(with_device(vgs=vgs, vds=vds, drain_current=-device.drain_current))
    assert model.drain_current(VGS, VDS) == pytest.approx(truth()[0], rel=0.02)


def test_with_self_heating_it_follows_the_dc_current_and_the_rf_slopes():
    def heated(current, vds):
        return current / (1 + 10 * current * vds)

    device = fitted()[0].default_device
    model = large_signal_of(with_device(drain_current=heated(device.drain_current, device.vds)))
    assert np.mean(abs(model.drain_current(VGS, VDS) / heated(truth()[0], VDS) - 1)) < 0.02
    assert fit_error(model.s_parameters(VGS, VDS, FREQUENCY), truth()[1]).mean() < 3
    vgs, vds = (axis.ravel() for axis in np.meshgrid(np.linspace(-1, 3, 9), np.linspace(-3, 3, 13)))
    after_a_step = model.conduction.drain_current(vgs, vds, rest=(np.array([1.0]), np.array([1.2])))
    assert model.conduction.current.relaxations and (after_a_step * vds >= 0).all() and not after_a_step[vds == 0].any()


def test_far_beyond_the_range_the_channel_is_passive_and_its_capacitances_are_positive():
    model = fitted()[1]
    vgs, vds = (axis.ravel() for axis in np.meshgrid(np.linspace(-4, 6, 41), np.linspace(-6, 6, 48)))
    assert (model.drain_current(vgs, vds) * vds >= 0).all()
    gg, gd, dg, dd = (model.values(vgs, vds)[name] for name in CAPACITANCES)
    assert (gg > 0).all() and (dd > 0).all() and (gg * dd > gd * dg).all()


@pytest.mark.parametrize(
    "kept, reason",
    [
        (lambda vgs, vds: vgs > 9, "no drain current over a grid"),
        (lambda vgs, vds: (vgs == 1) | (vds == 1), "no drain current over a grid"),
        (lambda vgs, vds: (vgs == 1) | (vgs == 1.2), "three gate voltages"),
    ],
)
def test_too_few_currents_are_refused_with_the_reason(kept, reason):
    device = fitted()[0].default_device
    card = with_device(drain_current=np.where(kept(device.vgs, device.vds), device.drain_current, np.nan))
    with pytest.raises(InputError, match=reason):
        large_signal_card(card)


def test_a_constant_current_gives_no_card():
    cards, (notice,) = with_derived_cards(with_device(drain_current=np.full(len(measured()), 1e-3)))
    assert len(cards) == 1 and "no greater than" in notice.text


def test_only_two_formats():
    with pytest.raises(InputError, match="ngspice, veriloga"):
        large_signal_card(fitted()[0]).netlist("spectre")


def test_a_gate_step_that_jumps_the_threshold_is_named():
    device = fitted()[0].default_device
    coarse = np.where(np.isin(device.vgs, (0, 0.2, 0.8, 1.4)), device.drain_current, np.nan)
    assert any(
        "between vgs = 0.2 V and 0.8 V" in n.text for n in large_signal_of(with_device(drain_current=coarse)).notices
    )


def test_a_pulse_from_pinch_off_cannot_multiply_the_current_many_times():
    """The gm at RF is twice the current's slope, down into pinch-off, which would add up to hundreds."""
    current = fitted()[0].default_device.drain_current
    model = large_signal_of(with_device(drain_current=np.sqrt(np.abs(current) * current.max()) * (current > 1e-12)))
    on, rest = (np.array([1.6]), np.array([1.0])), (np.array([0.2]), np.array([1.0]))
    (relaxation,) = model.conduction.current.relaxations
    assert model.conduction.drain_current(*on, rest=rest) < 3 * model.conduction.drain_current(*on)
    assert np.ptp(relaxation.level.table) > 0.9  # the bound is what holds it
