from dataclasses import replace

import numpy as np
import pytest

from rfmodel.deembed import Fixture, deembed
from rfmodel.formats import read_file
from rfmodel.measurement.data import Measurement
from rfmodel.messages import InputError
from tests.deembed.bench import Wafer, assert_same, texts, with_scatter

F = np.linspace(1e9, 40e9, 40)
WAFER = Wafer()
DEVICE = replace(WAFER.embed(F, noisy=False), source="dut.s2p")
FIXTURE = WAFER.fixture(F, 1e-4, (5e-5, 5e-5, 4e-5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "openshort"}, "did you mean 'open-short'"),
        ({"short": None}, "'short' is missing"),
        ({"thru_length": None}, "'thru_length' is missing"),
        ({"thru_length": 0}, "'thru_length' is 0 m; it must be above zero"),
        ({"leg_length": -1e-6}, "'leg_length' is -1 um"),
        ({"temperature": -40}, "kelvin"),
        ({"method": "cascade", "thru_length": None}, "needs 'thru_length'"),
        ({"method": "cascade", "output_length": None}, "needs 'output_length'"),
        (
            {"open": Measurement(F, FIXTURE.open.s[:, :1, :1], source="o.s1p")},
            r"2-port.*\(o.s1p\) is a 1-port",
        ),
        ({"short": WAFER.short(F[2:-1])}, r"dut.s2p.*outside.*short.*band = \[3000000000, 39000000000\]"),
        ({"short": WAFER.short(F + 50e9)}, "measure them over the device's band"),
        ({"open": FIXTURE.short, "short": FIXTURE.open}, "exchanged"),
        ({"method": "open", "open": FIXTURE.short}, "looks like a short"),
        ({"short": FIXTURE.open}, "looks like an open"),
        ({"short": Measurement(F, FIXTURE.short.s * np.nan)}, "not finite"),
        ({"thru": FIXTURE.open}, "hardly transmits"),
        ({"short": FIXTURE.thru}, "the short transmits"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        deembed([DEVICE], replace(FIXTURE, **change))


def test_lines_need_a_two_port():
    with pytest.raises(InputError, match="for two-ports"):
        deembed([Measurement(F, np.zeros((40, 4, 4)))], FIXTURE)


@pytest.mark.parametrize("key", ["open", "thru"])
def test_one_singular_row_is_named(key):
    dummy = replace(FIXTURE.dummy(key), s=FIXTURE.dummy(key).s.copy())
    dummy.s[20] = -np.eye(2)
    with pytest.raises(InputError, match="no solution at 21 GHz;"):
        deembed([DEVICE], replace(FIXTURE, **{key: dummy}))
    above = [WAFER.embed(F[25:])]
    assert_same(*(deembed(above, each).measurements[0] for each in (FIXTURE, replace(FIXTURE, **{key: dummy}))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"leg_length": None}, "no leg_length"),
        ({"method": "cascade"}, "does not use short, leg_length"),
        ({"input_length": 5e-3}, "50 times thru_length"),
        ({"open": replace(FIXTURE.open, s=FIXTURE.open.s * 1.03)}, "the open is not passive"),
        ({"open": WAFER.open(np.array([1e9, 200e9, 400e9]))}, "changes too fast"),
    ],
)
def test_warnings(change, message):
    assert message in texts(deembed([DEVICE], replace(FIXTURE, **change)))


def test_far_up_in_frequency_only_exchanged_dummies_are_doubted():
    grid, wafer = np.linspace(110e9, 170e9, 20), Wafer(pad_series=2.5)
    device, fixture = wafer.embed(grid, noisy=False), wafer.lumped_fixture(grid)
    assert not texts(deembed([device], fixture))
    assert "exchanged" in texts(deembed([device], replace(fixture, open=fixture.short, short=fixture.open)))


@pytest.mark.parametrize("sigma", [1e-3, 1e-2])
def test_analyser_noise_is_not_gain(sigma):
    fixture = Fixture("open-short", with_scatter(FIXTURE.open, sigma, 1), with_scatter(FIXTURE.short, sigma, 2))
    assert not deembed([DEVICE], fixture).notices


@pytest.mark.parametrize(
    "device", ["gan-60ghz/device.s2p", "sg13g2/nf8_w4.mdm", "sky130/sweep.mdm", "four-port/m1/cold.s4p"]
)
def test_no_false_alarm_on_the_reference_sets(data, device):
    measurements = read_file(data / device).measurements
    names = (f"{key}.s{measurements[0].ports}p" for key in ("open", "short"))
    dummies = (read_file((data / device).with_name(name)).measurements[0] for name in names)
    assert not texts(deembed(measurements, Fixture("open-short", *dummies)))
