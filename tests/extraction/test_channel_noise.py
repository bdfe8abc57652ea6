"""Noise parameters from ngspice's .noise at several source impedances, fitted and recovered."""

from dataclasses import replace

import numpy as np
import pytest

from rfmodel.arrays import BOLTZMANN
from rfmodel.circuit import Capacitor, Circuit, Resistor, s_parameters
from rfmodel.extraction.channel_noise import noise_parameters
from rfmodel.measurement import NoiseParameters
from rfmodel.models import model_named
from tests import decks, devices

FREQUENCY = np.linspace(2e9, 24e9, 8)


def ngspice_noise_parameters(body, frequency=FREQUENCY):
    """Lane's linear fit of the noise factor over source admittances."""
    sources = [(g, c) for g in (0.004, 0.02) for c in (-60e-15, 0, 90e-15)]
    rows, factors = [], []
    for g, c in sources:
        deck = [
            *body,
            *devices.COMMON_SOURCE,
            "Iin 0 g dc 0 ac 1",
            f"Rsrc g 0 {1 / g}",
            f"Csrc g 0 {c}",
            "Gload d 0 d 0 0.02",
        ]
        run = [
            f"noise v(d) Iin lin {len(frequency)} {frequency[0]} {frequency[-1]}",
            "setplot noise1",
            "wrdata out inoise_spectrum",
        ]
        factors.append(decks.ngspice(deck, run, 1)[:, 0] ** 2 / (4 * BOLTZMANN * 290 * g))
        b = 2 * np.pi * frequency * c
        rows.append(np.stack([b * 0 + 1, g + b**2 / g, b * 0 + 1 / g, b / g], axis=-1))
    a, rn, c, d = (np.linalg.pinv(np.stack(rows, axis=1)) @ np.transpose(factors)[..., None])[..., 0].T
    root = np.sqrt(4 * rn * c - d**2)
    y = 50 * (root - 1j * d) / (2 * rn)
    return NoiseParameters(frequency, 10 * np.log10(a + root), (1 - y) / (1 + y), rn)


def noisy(device, template, drain, source, induced):
    """The last bias gets noise: 4kT x 60 mS at the drain, and perhaps gate noise that is partly correlated."""
    last = device.measurements[-1]
    body = devices.lines(template, device.shared | device.by_bias[last.vgs, last.vds])
    body += ["Rn1 n1 0 0.06", f"Gn1 {drain} {source} n1 0 1"]
    if induced:
        body += ["Ec nc 0 n1 0 1", "Cc nc nv 0.3e-12", "Vc nv 0 0", f"Fc gi {source} Vc 1"]
        body += ["Rn2 n2 0 0.02", "Eu nu 0 n2 0 1", "Cu nu nw 1e-12", "Vu nw 0 0", f"Fu gi {source} Vu 1"]
    return replace(
        device, measurements=(*device.measurements[:-1], replace(last, noise=ngspice_noise_parameters(body)))
    )


@pytest.mark.parametrize("induced", [False, True])
@pytest.mark.parametrize(
    "model, template, drain, source", [("fet", devices.FET, "di", "si"), ("bulk", devices.BULK, "d", "s")]
)
def test_channel_noise_is_recovered(model, template, drain, source, induced):
    device = noisy(devices.DEVICES[model](), template, drain, source, induced)
    extraction = model_named(model).extract(device.job(fingers=16))
    estimates, last = extraction.estimates, extraction.comparisons[-1]
    assert estimates["Gch"].value[-1] == pytest.approx(0.06, rel=0.02)
    assert ("Kig" in estimates) == induced
    if induced:
        assert estimates["tau_ig"].value[-1] == pytest.approx(0.3e-12, rel=0.05, abs=0)
        assert estimates["Kig"].value[-1] == pytest.approx(0.02e-24, rel=0.05, abs=0)
    np.testing.assert_allclose(last.noise.nfmin_db, last.measurement.noise.nfmin_db, atol=0.01)
    assert not estimates["Gch"].determined[:-1].any()
    assert any(notice.warning and "noise was measured at 1 of" in notice.text for notice in extraction.notices)


def test_a_passive_networks_noise_factor_is_its_available_loss():
    pad = Circuit((Resistor("R1", "a", "b"), Resistor("R2", "b", "0"), Capacitor("C", "a", "b")), ("a", "b"))
    values = {"R1": 30, "R2": 120, "C": 2e-13}
    s, noise = s_parameters(pad, values, FREQUENCY), noise_parameters(pad, values, FREQUENCY)
    factor = 10 ** (noise.nfmin_db / 10) + 4 * noise.rn / 50 * np.abs(noise.gamma_opt / (1 + noise.gamma_opt)) ** 2
    np.testing.assert_allclose(factor, (1 - np.abs(s[:, 1, 1]) ** 2) / np.abs(s[:, 1, 0]) ** 2, rtol=1e-9)
