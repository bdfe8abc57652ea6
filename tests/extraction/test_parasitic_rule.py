"""A parasitic is kept only where the data need it, and the user is told what was refused."""

import re
from dataclasses import replace

import numpy as np
import pytest

import rfmodel
from rfmodel import parallel
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.candidates import Candidate
from rfmodel.extraction.parasitics.rule import Rule
from rfmodel.measurement.gains import gains
from rfmodel.measurement.parameters import s_to_y
from rfmodel.models import model_named
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.inputs import read_inputs
from tests import devices, seeded_devices
from tests.devices import FET, HEMT, Device, simulate
from tests.extraction.test_channel_noise import ngspice_noise_parameters, noisy
from validation.parasitics import outcome

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # wild starts overflow
F = np.linspace(0.3e9, 30e9, 50)
DISPERSION, LEAKAGE = catalogue.dispersion("d", "g", "s"), catalogue.leakage(("g", "s"), ("g", "d"))


def extracted(device, **known):
    return model_named(device.model).extract(device.job(**known))


def notes(extraction):
    return "\n".join(notice.text for notice in extraction.notices)


@pytest.mark.parametrize("model, seed", [("fet", 4), ("fet", 6), ("bulk", 4), ("bulk", 7)])
def test_a_clean_seeded_device_gets_none(model, seed):
    assert outcome(model, seed, None).chosen == ()


@pytest.mark.parametrize(
    "model, seed, parasitic", [("fet", 600, "lines"), ("fet", 701, "lossy-pads"), ("bulk", 901, "dispersion")]
)
def test_a_seeded_parasitic_is_found_and_no_other(model, seed, parasitic):
    result = outcome(model, seed, parasitic)
    assert result.is_costly and result.chosen == (parasitic,) and result.left < 0.3 and result.is_gm_covered


def test_the_choice_never_leaves_a_worse_fit_than_none():
    result = outcome("bulk", 3101, "lossy-pads")
    assert result.left <= result.cost


def candidate(errors, *parasitics, gm_error=0.1, others=0.1, at_limits=()):
    errors, names = np.array(errors, float), catalogue.units_of(parasitics)
    relative = dict.fromkeys(names, others) | {"gm": gm_error}
    return Candidate(parasitics, {}, errors, errors, errors, 1.0, relative, at_limits, len(names))


@pytest.mark.parametrize(
    "simpler, richer, objection",
    [
        ([0.37], candidate([0.32], DISPERSION), "hardly better"),
        ([1.7], candidate([1.3], catalogue.SHELL, catalogue.LINES), "too little for so many elements"),
        ([1.7], candidate([1.4], DISPERSION), None),
        ([1.7], candidate([1.4], DISPERSION, at_limits=["tau_lf"]), "tau_lf would be at the limit"),
        ([1.7], candidate([1.4], DISPERSION, others=3), "determine no value of dispersion"),
        ([1.7], candidate([1.4], DISPERSION, gm_error=2), "leave gm undetermined"),
        ([5.5], candidate([4.4], catalogue.SHELL, catalogue.LINES, others=3), None),
        ([1.0, *[0.2] * 4], candidate([0.2] * 5, LEAKAGE), None),
    ],
)
def test_the_rule(simpler, richer, objection):
    assert Rule().accepts(richer, candidate(simpler)) == (objection is None)
    assert objection is None or objection in Rule().objection(richer, candidate(simpler))


def test_a_ripple_buys_no_elements_and_rs_does_not_run_away():
    """One bias behind an echo that no circuit holds, as a cable gives after a poor calibration."""
    measured = simulate(FET, HEMT, F, (-1.0, 3.0))
    turns = np.exp(-2j * np.pi * F[:, None, None] * np.array([[45e-12, 60e-12], [52e-12, 38e-12]]))
    result = extracted(Device("fet", (replace(measured, s=measured.s * (1 + 0.02 * turns)),), {}, {}, 1e-3))
    gm, rs = result.estimates["gm"], result.estimates["Rs"]
    assert result.extras == () and result.comparisons[0].error > 1
    assert gm.value[0] * rs.value < 1.3 and abs(gm.value[0] - HEMT["gm"]) < 2 * gm.uncertainty[0]


def test_a_large_rs_stays_where_the_data_determine_it():
    plain = devices.fet()
    sweep = [simulate(FET, plain.shared | values | {"Rs": 30}, F, bias) for bias, values in plain.by_bias.items()]
    result = extracted(replace(plain, measurements=tuple(sweep)))
    assert result.extras == () and result.estimates["Rs"].value == pytest.approx(30, rel=0.02)
    assert "do not tell Rs" not in notes(result)


def test_a_band_below_the_fixtures_resonances_is_named():
    stubs = "Cx g x1 40f; Lx x1 x2 1.1n; Rx x2 s 8; Cy d y1 50f; Ly y1 y2 1n; Ry y2 s 6"
    device = Device("fet", (simulate(f"{FET}; {stubs}", HEMT, F, (-1.0, 3.0)),), {}, {})
    result = extracted(device, extras=())
    limit, promised = map(float, re.search(r"up to (\S+) GHz the fit error is about (\S+) %", notes(result)).groups())
    narrow = Device("fet", (simulate(f"{FET}; {stubs}", HEMT, F[1e9 * limit >= F], (-1.0, 3.0)),), {}, {})
    assert extracted(narrow, extras=()).comparisons[0].error < 1.3 * promised < result.comparisons[0].error / 2


def test_the_result_does_not_depend_on_the_number_of_cores(monkeypatch):
    device, values = seeded_devices.drawn("bulk", 901, "dispersion").device, []
    monkeypatch.delenv("RFMODEL_CORES", raising=False)
    for cores in (1, 3):
        monkeypatch.setattr(parallel, "usable_cores", lambda cores=cores: cores)
        estimates = extracted(device).estimates
        values.append({name: (np.ravel(e.value).tolist(), e.uncertainty.tolist()) for name, e in estimates.items()})
    assert values[0] == values[1] and "tau_lf" in values[0]


def test_a_packaged_parts_gain_is_as_certain_as_its_measurement(tmp_path):
    device = seeded_devices.drawn("fet", 400, "inner-pads").device
    (measured,) = device.measurements
    figures = rfmodel.extract(replace(device, settings='[circuit]\nextras = ["package"]').write(tmp_path)).merit()
    at_pins = np.interp(figures["frequency"], measured.frequency, gains(s_to_y(measured.s)).most_db)
    assert figures["max_gain_db_uncertainty"] < 3 and abs(figures["max_gain_db"] - at_pins) < 3


def test_the_netlists_noise_holds_where_the_channel_has_none(tmp_path):
    """ngspice takes a noise resistor of zero ohms for one milliohm."""
    device = noisy(devices.bulk(), devices.BULK, "d", "s", induced=False)
    card = rfmodel.extract(device.write(tmp_path), fix={"Gch": 0.0})
    frequency = np.array([0.4e9, 0.5e9])
    printed = ngspice_noise_parameters([card.netlist(), "X1 d g s b dut vgs=-0.5 vds=0"], frequency)
    lines = devices.lines(devices.BULK, {k: v for k, v in card.values(-0.5, 0).items() if v})
    np.testing.assert_allclose(printed.rn, ngspice_noise_parameters(lines, frequency).rn, rtol=1e-4)


@pytest.mark.parametrize("size", range(5))
def test_no_size_of_a_foundrys_transistor_gets_any(size, data):
    """Alone; and with more noise, and some biases again on a noise bench's few frequencies."""
    job = list(jobs_of(read_inputs(data / "sg13g2/family.toml"))[0].values())[size]
    rng = np.random.default_rng(size)
    again = [replace(m, frequency=m.frequency[3::4], s=m.s[3::4]) for m in job.measurements[120::13]]
    rough = [
        replace(m, s=m.s + 1e-3 * rng.standard_normal((*m.s.shape, 2)).view(complex)[..., 0])
        for m in (*job.measurements, *again)
    ]
    for measurements in (job.measurements, tuple(rough)):
        assert model_named("bulk").extract(replace(job, measurements=measurements)).extras == ()
