"""Wang et al. 2009: three de-embedding methods side by side, and the cost of ignoring the source leg."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rfmodel.arrays import Real
from rfmodel.deembed import Fixture, LineProperties, deembed
from rfmodel.formats import read_file
from rfmodel.measurement.data import Measurement, NoiseParameters
from validation.output import panels, save, section, table

TITLE = "Wang: de-embedding S-parameters and noise"
SETS = ("noise",)


def run(data: Path, output: Path) -> str:

    def read(name: str) -> Measurement:
        return read_file(data / "noise" / name).measurements[0]

    keys = tomllib.loads((data / "noise" / "recipe.toml").read_text())["deembed"]
    full = Fixture(**keys | {key: read(keys[key]) for key in ("open", "short", "thru")})
    fixtures = {
        "open-short": Fixture("open-short", read("open.s2p"), read("short.s2p")),
        "cascade": replace(full, method="cascade", short=None, leg_length=None),
        "open-short-thru, leg ignored": replace(full, leg_length=0.0),
        "open-short-thru": full,
    }
    raw, truth = read("dut.s2p"), read("intrinsic.s2p")
    results = {name: deembed([raw], fixture) for name, fixture in fixtures.items()}
    devices = {"raw": raw} | {name: result.measurements[0] for name, result in results.items()}
    line = results["open-short-thru"].line
    assert line is not None
    return section(
        TITLE,
        "Simulated data (`noise`), without analyser noise. `open-short` uses dummies that include the lines; "
        "the others use the bare pads and the thru. Largest errors over the band, against the device alone:",
        table(
            ["Method", "S", "NFmin (dB)", "Gopt", "Rn (%)"],
            ([name, *_errors(device, truth)] for name, device in devices.items()),
        ),
        save(_plot(devices, truth), output, "wang", "Each method against the device alone"),
        "The line, from the thru:",
        _line_table(line),
    )


def _noise(device: Measurement) -> NoiseParameters:
    assert device.noise is not None
    return device.noise


def _errors(device: Measurement, truth: Measurement) -> list[str]:
    deembedded, expected = _noise(device), _noise(truth)
    rows = np.isin(expected.frequency, deembedded.frequency)
    errors = (
        device.s - truth.s,
        deembedded.nfmin_db - expected.nfmin_db[rows],
        deembedded.gamma_opt - expected.gamma_opt[rows],
        100 * (deembedded.rn / expected.rn[rows] - 1),
    )
    return [f"{abs(error).max():.3g}" for error in errors]


def _curves(device: Measurement) -> dict[str, tuple[Real, Real]]:
    noise, s = _noise(device), device.s
    of_s = {
        "angle of S11 (degrees)": np.degrees(np.unwrap(np.angle(s[:, 0, 0]))),
        "|S12|": abs(s[:, 0, 1]),
        "|S21| (dB)": 20 * np.log10(abs(s[:, 1, 0])),
        "|S22|": abs(s[:, 1, 1]),
    }
    of_noise = {
        "NFmin (dB)": noise.nfmin_db,
        "Rn (ohm)": noise.rn,
        "|Gopt|": abs(noise.gamma_opt),
        "angle of Gopt (degrees)": np.angle(noise.gamma_opt, deg=True),
    }
    return {
        label: (frequency / 1e9, values)
        for frequency, curves in ((device.frequency, of_s), (noise.frequency, of_noise))
        for label, values in curves.items()
    }


def _plot(devices: Mapping[str, Measurement], truth: Measurement) -> Figure:
    figure, axes = panels(2, 4)
    # Dashes keep the methods that agree visible on top of each other.
    for (name, device), style in zip(devices.items(), ("-", "-", "-", "--", "--"), strict=True):
        for panel, curve in zip(axes, _curves(device).values(), strict=True):
            panel.plot(*curve, style, label=name)
    for panel, (label, curve) in zip(axes, _curves(truth).items(), strict=True):
        panel.plot(*curve, "ko", markevery=3, fillstyle="none", label="the device alone")
        panel.set(xlabel="frequency (GHz)", ylabel=label)
    axes[0].legend(fontsize="small")
    return figure


def _line_table(line: LineProperties) -> str:
    return table(
        ["Frequency (GHz)", "Zc (ohm)", "Loss (dB/mm)", "Effective permittivity"],
        (
            [
                line.frequency[point] / 1e9,
                f"{line.impedance[point]:.1f}",
                line.loss_db_per_m[point] / 1e3,
                line.effective_permittivity[point],
            ]
            for point in np.linspace(0, len(line.frequency) - 1, 4, dtype=int)
        ),
    )
