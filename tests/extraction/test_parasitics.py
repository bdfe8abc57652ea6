"""Devices that need further elements, typed out for ngspice: each gets its own, and no other."""

from dataclasses import replace

import numpy as np
import pytest

import rfmodel
from rfmodel.extraction.stability import kept_stable, mu
from rfmodel.fit import fit_error
from rfmodel.messages import InputError
from rfmodel.models import model_named
from tests import decks, devices, seeded_devices
from tests.devices import FET, HEMT, Device, simulate

F = np.linspace(0.2e9, 30e9, 60)
SLOW = seeded_devices.SLOW.format(drain="di", source="si")
LEAK = "Ggs gi x gi x {Ggs}"
INSIDE = FET.replace(" g ", " gp ").replace(" d ", " dp ")
PACKAGE = f"{INSIDE}; Tg g 0 gp 0 z0=60 td=9p; Td d 0 dp 0 z0=45 td=12p"


def extracted(device, **known):
    return model_named(device.model).extract(device.job(**known))


def sweep(template, shared, by_bias):
    base = devices.fet()
    values = {bias: base.shared | shared | own | by_bias.get(bias, {}) for bias, own in base.by_bias.items()}
    return Device("fet", tuple(simulate(template, own, F, bias) for bias, own in values.items()), shared, by_bias)


def test_a_conducting_gate_is_leakage_and_no_huge_capacitance():
    found = extracted(sweep(f"{FET}; {LEAK}", {}, {(0.0, 0.0): {"Ggs": 5e-3}}))
    assert found.extras == ("leakage",) and "without it" in found.notices[0].text
    assert found.estimates["Ggs"].value[1] == pytest.approx(5e-3, rel=0.02)
    assert found.estimates["Cgs"].value[1] == pytest.approx(0.8 * HEMT["Cgs"], rel=0.05)


@pytest.fixture(scope="module")
def dispersive():
    slow = {bias: {"gm_lf": 0.01, "gds_lf": -1e-3} for bias in ((-2.0, 10.0), (-1.0, 10.0))}
    return sweep(f"{FET}; {SLOW}", {"tau_lf": 2e-10}, slow)


def test_dispersion_of_either_sign(dispersive):
    found = extracted(dispersive)
    assert found.extras == ("dispersion",)
    values = [np.ravel(found.estimates[name].value)[-1] for name in ("tau_lf", "gm_lf", "gds_lf", "gm")]
    assert values == pytest.approx([2e-10, 0.01, -1e-3, HEMT["gm"]], rel=0.03)


def test_the_recipe_overrides_the_choice(dispersive):
    assert extracted(dispersive, extras=()).estimates.keys() == HEMT.keys()
    assert extracted(dispersive, extras=("leakage",)).extras == ("leakage",)
    assert "dispersion" in extracted(dispersive, extras=(), fixed={"tau_lf": 2e-10}).extras
    with pytest.raises(InputError, match="did you mean 'leakage'"):
        extracted(dispersive, extras=("leakge",))


@pytest.mark.parametrize("model", [name for name in devices.DEVICES if name != "bsim-macro"])
def test_a_right_circuit_gets_none(model):
    assert extracted(devices.DEVICES[model]()).extras == ()


def test_self_heating_is_not_taken_for_a_back_gate():
    plain = devices.fdsoi()
    (bias, inner), heat = next(iter(plain.by_bias.items())), {"tau_lf": 3e-8, "gm_lf": -4e-3, "gds_lf": -2e-3}
    active = [
        simulate(
            f"{devices.FDSOI}; {SLOW}",
            plain.shared | inner | heat,
            m.frequency,
            bias,
            more=devices.back_gate(plain.shared, ring),
        )
        for m, ring in zip(plain.measurements, (0, plain.shared["Rbg"]), strict=False)
    ]
    found = extracted(replace(plain, measurements=(*active, *plain.measurements[2:])), vth=0.3)
    assert found.extras == ("dispersion",)
    assert found.estimates["gmb"].value[0] == pytest.approx(inner["gmb"], rel=0.25)


def test_bulk_takes_leads():
    plain = devices.bulk()
    template = devices.BULK.replace("Rg g", "Lg g g1 0.2n; Rg g1").replace(" d ", " d1 ") + "; Ld d d1 0.15n"
    template = template.replace("gi d {", "gi d1 {")
    measurements = tuple(simulate(template, plain.shared | own, F[:40], bias) for bias, own in plain.by_bias.items())
    found = extracted(replace(plain, measurements=measurements), fingers=16)
    assert found.extras == ("leads",)
    assert [found.estimates[name].value for name in ("Lg", "Ld", "Rsub")] == pytest.approx(
        [0.2e-9, 0.15e-9, 90], rel=0.1
    )


def test_a_package_is_found_and_every_extra_reaches_the_netlists(tmp_path):
    measured = simulate(PACKAGE, devices.PACKAGED, F[:40], (-1.0, 3.0))
    device = Device("fet", (measured,), {}, {})
    card = rfmodel.extract(device.write(tmp_path))
    assert card.fit_errors[0] < 0.5
    everything = '["leakage", "dispersion", "package", "skin", "lossy-pads", "resonators", "lines"]'
    recipe = replace(device, settings=f"[circuit]\nextras = {everything}").write(tmp_path)
    built = rfmodel.build_model(recipe, tmp_path / "out")
    assert built.verification.passed and rfmodel.load(tmp_path / "out/model.json").values() == built.card.values()
    for text in (built.card.netlist(), built.card.netlist(vgs=-1.0)):
        s = decks.s_parameters([text, "X1 d g 0 0 dut"], ("g", "d"), measured.frequency)
        assert fit_error(s, measured.s) < 0.5
    assert "Rskin_g" in (tmp_path / "out/report.html").read_text()


def test_a_stable_measurement_keeps_a_stable_card():
    """A circuit without the loss that makes this device stable has to find it elsewhere."""
    from rfmodel.extraction.job import Job
    from rfmodel.extraction.setup import Setup
    from rfmodel.fit import Parameter
    from rfmodel.models import fet

    values = HEMT | {"Rg": 9.0, "gds": 6e-3}
    measured = simulate(f"{FET}; Rloss g s 4000", values, np.linspace(10e9, 50e9, 41), (-1.0, 3.0))
    job = Job((replace(measured, s=measured.s * [[1, 0.9], [1, 1]]),))
    parameters = [
        Parameter(name, value, value, held=name not in ("Rg", "gds", "Cgs")) for name, value in values.items()
    ]
    fitted = Setup(job, fet.CIRCUIT, parameters).fit()
    stable = mu(job.measurements[0].s) > 1.02
    before, after = (
        mu(own.comparisons[job.measurements[0]].modelled)[stable].min() for own in (fitted, kept_stable(fitted))
    )
    assert before < 1 <= after
