from dataclasses import replace

import numpy as np
import pytest

from rfmodel.measurement.parameters import s_to_y, y_to_s
from rfmodel.models import model_named
from rfmodel.screening.plausibility import check_measurements
from tests import devices


def altered(device, change):
    return replace(device, measurements=tuple(map(change, device.measurements)))


def advice(device):
    return " ".join(notice.text for notice in check_measurements(device.job()))


@pytest.mark.parametrize("model", devices.DEVICES)
def test_sound_measurements_raise_no_alarm(model):
    assert advice(devices.DEVICES[model]()) == ""


def test_swapped_ports():
    assert 'ports = ["d", "g"]' in advice(altered(devices.bulk(), lambda m: replace(m, s=m.s[:, ::-1, ::-1])))


@pytest.mark.parametrize("port", [0, 1])
def test_too_much_deembedding(port):
    def without_a_large_pad(m):
        y = s_to_y(m.s)
        y[:, port, port] -= 2j * np.pi * m.frequency * 150e-15
        return replace(m, s=y_to_s(y))

    assert "capacitance is negative" in advice(altered(devices.bulk(), without_a_large_pad))


def test_a_cold_device_with_gain():
    device = devices.t_substrate()
    assert "not cold" in advice(replace(device, measurements=(replace(device.measurements[1], vds=0.0),)))


def test_a_cold_device_that_conducts():
    def leaking(m):
        return replace(m, s=y_to_s(s_to_y(m.s) + 5e-3 * np.outer([0, 1, -1, 0], [0, 1, -1, 0])))

    notices = model_named("t-substrate").extract(altered(devices.t_substrate(), leaking).job()).notices
    assert any(notice.warning and "cold device conducts" in notice.text for notice in notices)


def test_a_band_too_low_for_the_substrate():
    device, low = devices.bulk(), np.linspace(5e6, 200e6, 30)
    measurements = tuple(
        devices.simulate(devices.BULK, device.shared | v, low, bias) for bias, v in device.by_bias.items()
    )
    extraction = model_named("bulk").extract(replace(device, measurements=measurements).job())
    assert any(notice.warning and "too low to see the substrate" in notice.text for notice in extraction.notices)
    assert not extraction.estimates["Rsub"].determined
