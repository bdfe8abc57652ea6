"""Each model on devices that ngspice simulated from known values."""

from dataclasses import replace

import numpy as np
import pytest

from rfmodel.fit import fit_error
from rfmodel.messages import InputError
from rfmodel.models import model_named
from tests import devices

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SIZES = pytest.mark.parametrize("size", [0.2, 1, 6])


def extracted(device, seed=0, **known):
    job = device.job(seed, **known)
    return job, model_named(device.model).extract(job)


def assert_close(device, job, extraction, limit, names=None):
    for name in names or extraction.estimates:
        truth = np.atleast_1d(device.truth(job, name))
        known = np.isfinite(truth)
        assert known.any(), f"{name} is not in the device"
        found = np.atleast_1d(extraction.estimates[name].value)
        np.testing.assert_allclose(found[known], truth[known], rtol=limit, err_msg=name)


@SIZES
def test_fet_over_bias(size):
    device = devices.fet(size)
    names = [name for name in devices.HEMT if name != "tau"]  # which a cold bias does not show
    assert_close(device, *extracted(device), 0.03, names)


@pytest.mark.parametrize(
    "values, frequency",
    [(devices.POWER_DIE, np.linspace(0.1e9, 12e9, 101)), (devices.PACKAGED, np.linspace(1e9, 18e9, 18))],
    ids=["power die", "packaged"],
)
def test_fet_finds_the_minimum_from_one_bias(values, frequency):
    device = devices.lone_fet(values, frequency)
    job, extraction = extracted(device)
    assert extraction.comparisons[0].error < 1.02 * fit_error(device.measurements[0].s, job.measurements[0].s)
    for name, estimate in extraction.estimates.items():
        assert abs(estimate.value - values[name]) < 4 * estimate.sigma, name
    assert all(extraction.estimates[name].determined for name in ("gm", "Cgs", "Cgd"))


def test_fet_sweep_at_one_frequency_beside_one_broadband_bias():
    device = devices.fet()
    spots = tuple(replace(m, frequency=m.frequency[11:12], s=m.s[11:12]) for m in device.measurements[:-1])
    device = replace(device, measurements=(*spots, device.measurements[-1]), noise=1e-6)
    job, extraction = extracted(device)
    assert_close(device, job, extraction, 0.05, ["Rs", "Lg", "Cgs", "Cgd"])


@pytest.mark.parametrize("size, polarity", [(0.2, 1), (1, 1), (6, 1), (1, -1)])
def test_bulk(size, polarity):
    device = devices.bulk(size, polarity)
    job, extraction = extracted(device, fingers=16)
    assert_close(device, job, extraction, 0.02, ["Rsub", "Cjd", "Cjs", "Rg", "Cgs", "Cgd", "gm", "Cm", "gmb", "gds"])
    assert extraction.estimates["Rsub"].direct == pytest.approx(device.shared["Rsub"], rel=0.25)
    assert not extraction.estimates["Cjs"].determined


@SIZES
def test_t_substrate_keeps_to_the_papers_circuit(size):
    device = devices.t_substrate(size)
    job, extraction = extracted(device)
    assert_close(device, job, extraction, 0.03)
    assert extraction.estimates["Rbb"].direct == pytest.approx(device.shared["Rbb"], rel=0.15)


def test_t_substrate_adds_just_what_the_device_has():
    device = devices.t_substrate(real=True)
    job, extraction = extracted(device)
    assert_close(device, job, extraction, 0.03)
    assert set(extraction.extras) == {"Rg", "gmb"}


@SIZES
def test_zero_gm(size):
    device = devices.zero_gm(size)
    job, extraction = extracted(device)
    assert_close(device, job, extraction, 0.02)
    for name in ("Cgp", "Rgp", "Rg", "Rd"):
        assert extraction.estimates[name].direct == pytest.approx(device.shared[name], rel=0.05, abs=0)
    assert not any(notice.warning for notice in extraction.notices)


def test_zero_gm_checks_reciprocity():
    device = devices.zero_gm()
    cold, active = device.measurements
    wrong = replace(cold, s=cold.s * np.array([[1, 1], [1.3, 1]]))
    _, extraction = extracted(replace(device, measurements=(wrong, active)))
    assert any(notice.warning and "not reciprocal" in notice.text for notice in extraction.notices)


@pytest.mark.parametrize("size, polarity, vth", [(0.2, 1, 0.3), (6, 1, 0.3), (1, 1, None), (1, -1, None)])
def test_fdsoi(size, polarity, vth):
    device = devices.fdsoi(size, polarity)
    job, extraction = extracted(device, vth=vth)
    assert_close(device, job, extraction, 0.02, ["Rg", "Rd", "Rs", "gm", "gmb", "gds"])
    assert_close(device, job, extraction, 0.1, ["Rbg", "Rwell", "Cwell"])
    figures = {figure.name: figure.value for figure in extraction.figures}
    true = device.shared | next(iter(device.by_bias.values()))
    corner = 1 / (2 * np.pi * true["Rbg"] * (true["Cwell"] + true["Cbs"] + true["Cbd"]))
    assert figures["gd transition 1 of device B"] == pytest.approx(corner, rel=0.05)
    assert figures["gd transition 1 of device A"] > 1e8
    assert vth or figures["vth, estimated"] == pytest.approx(0.3 * polarity, abs=0.005)


def test_fdsoi_from_one_device_and_with_independent_lines():
    device = devices.fdsoi()
    only_a = replace(
        device, measurements=device.measurements[:1] + device.measurements[2:], back_gates=("grounded",) * 5
    )
    job, coupled = extracted(only_a, vth=0.3)
    assert "Rbg" not in coupled.estimates
    assert_close(device, job, coupled, 0.02, ["gm", "gds"])
    _, independent = extracted(only_a, vth=0.3, coupled_lines=False)
    # Both are at the noise, where least squares need not give the lesser fit error.
    assert coupled.comparisons[0].error < 1.01 * independent.comparisons[0].error < 1


@pytest.mark.parametrize(
    "model, kept, missing",
    [
        ("bulk", slice(1, 3), "off-state"),
        ("t-substrate", slice(1, 2), "cold"),
        ("zero-gm", slice(1, 2), "zero-gm bias"),
        ("fdsoi", slice(0, 2), "cold measurements"),
        ("fdsoi", slice(0, 4), "3 or more gate biases"),
        ("fdsoi", slice(2, 6), "active"),
    ],
)
def test_a_missing_measurement_is_named(model, kept, missing):
    device = devices.DEVICES[model]()
    with pytest.raises(InputError, match=missing):
        extracted(replace(device, measurements=device.measurements[kept], back_gates=device.back_gates[kept]))


def test_fixed_values_and_bounds_are_obeyed():
    _, extraction = extracted(devices.bulk(), fixed={"Rg": 7.5}, bounds={"Rsub": (10, 80)})
    assert (extraction.estimates["Rg"].value == 7.5).all() and not extraction.estimates["Rg"].sigma.any()
    assert extraction.estimates["Rsub"].value == pytest.approx(80)


@pytest.mark.parametrize("model, runs, known", [("bulk", 40, {"fingers": 16}), ("zero-gm", 20, {})])
def test_two_standard_errors_cover_the_truth_in_95_percent_of_runs(model, runs, known):
    device = devices.DEVICES[model]()
    covered = {True: [], False: []}
    for seed in range(runs):
        job, extraction = extracted(device, seed, **known)
        for name, e in extraction.estimates.items():
            distance = np.atleast_1d((e.value - device.truth(job, name)) / e.sigma)
            covered[e.varies] += list(np.abs(distance[np.isfinite(distance + e.sigma)]) < 2)
    assert 0.92 <= np.mean(covered[True]) <= 0.98
    assert np.mean(covered[False]) >= 0.88
