"""Devices drawn from a seed, with or without one parasitic: SPICE lines for ngspice, and a bench to measure them on."""

import re
from dataclasses import dataclass

import numpy as np

from tests import devices, imperfect

# A low-pass of the inner voltages, behind two sources.
SLOW = (
    "Es1 l1 0 gi {source} 1; Rs1 l1 l2 1; Cs1 l2 0 {{tau_lf}}; Gs1 {drain} {source} l2 0 {{gm_lf}};"
    "Es2 l3 0 {drain} {source} 1; Rs2 l3 l4 1; Cs2 l4 0 {{tau_lf}}; Gs2 {drain} {source} l4 0 {{gds_lf}}"
)
SHELL = "Cpg2 g s {Cpg2}; Cpd2 d s {Cpd2}; Lg2 g gp {Lg2}; Ld2 d dp {Ld2}; Ls2 sp s {Ls2}"
LINES = "Tg g 0 gp 0 z0={Zg} td={Tg}; Td d 0 dp 0 z0={Zd} td={Td}"
LOSSY_PADS = "Clg g g2 {Clg}; Rlg g2 s {Rlg}; Cld d d2 {Cld}; Rld d2 s {Rld}"
INNER_PADS = "Cig g1 s1 {Cig}; Cid d1 s1 {Cid}; Cigd g1 d1 {Cigd}; Cpgd g d {Cpgd}"

KINDS = {
    "fet": ("leakage", "dispersion", "drift", "inner-pads", "shell", "lines", "lossy-pads"),
    "bulk": ("leakage", "dispersion", "leads", "lossy-pads"),
}


@dataclass(frozen=True)
class Drawn:
    device: devices.Device
    is_on_imperfect_bench: bool

    def write(self, folder, seed):
        """Saves the files, and gives the recipe's path."""
        if self.is_on_imperfect_bench:
            return imperfect.write_measured(self.device, folder, seed)
        return self.device.write(folder, seed=seed)


def drawn(model, seed, parasitic=None):
    """The transistor, its biases, the band and the bench depend on the seed alone, so each has a clean twin."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    original, template = (devices.fet(), devices.FET) if model == "fet" else (devices.bulk(), devices.BULK)
    size, noise, is_imperfect = between(0.4, 3), between(2e-4, 3e-3), bool(rng.integers(2))
    top = between(18e9, 50e9) if model == "fet" else between(12e9, 30e9)
    frequency = np.linspace(top / between(30, 150), top, rng.integers(30, 70))
    names = sorted({*original.shared, *(name for values in original.by_bias.values() for name in values)})
    factors = {name: between(1 / 1.5, 1.5) for name in names}
    factors["Cjs"] = factors.get("Cjd")

    def varied(values):
        return devices.scaled({name: value * factors[name] for name, value in values.items()}, size)

    shared, by_bias = varied(original.shared), {bias: varied(values) for bias, values in original.by_bias.items()}
    if rng.random() < 0.4 and model == "fet" and parasitic != "drift":
        by_bias = dict(list(by_bias.items())[-1:])
    if parasitic:
        template = _added(parasitic, model, template, shared, by_bias, frequency, between)
    measurements = [devices.simulate(template, shared | values, frequency, bias) for bias, values in by_bias.items()]
    device = devices.Device(model, tuple(measurements), shared, by_bias, noise, settings=original.settings)
    return Drawn(device, is_imperfect)


def _inside(template, pins):
    """With these pins renamed, as g to gp. The first word of a line is its element's name."""
    return re.sub(rf"(?<=\w )([{pins}])(?= )", r"\1p", template)


def _added(parasitic, model, template, shared, by_bias, frequency, between):
    """The template with the parasitic. Its values, from negligible to large, are added to the others."""
    active, omega = list(by_bias.values())[-1], 2 * np.pi * frequency[-1]
    gate, is_fet = active["Cgs"], model == "fet"
    if parasitic == "leakage":
        for bias in sorted(by_bias)[-1:]:  # the most positive gate
            by_bias[bias]["Ggs"] = between(3e-4, 1e-2)
        return f"{template}; Ggs gi {'x gi x' if is_fet else 's gi s'} {{Ggs}}"
    if parasitic == "dispersion":
        shared["tau_lf"] = 1 / (2 * np.pi * between(frequency[0], frequency[-1] / 6))
        gm_share, gds_share = between(0.03, 0.3), between(0.1, 0.7)
        for (_, vds), values in by_bias.items():
            if vds and "gm" in values:
                values |= {"gm_lf": gm_share * values["gm"], "gds_lf": -gds_share * values["gds"]}
        return f"{template}; {SLOW.format(drain='di' if is_fet else 'd', source='si' if is_fet else 's')}"
    if parasitic == "drift":
        rise = between(5, 60)
        for (_, vds), values in by_bias.items():
            values["Rd"] = shared["Rd"] + rise * bool(vds)
        return template
    if parasitic == "inner-pads":  # behind long bond wires
        shared |= {name: between(1, 3) / (omega**2 * gate) for name in ("Lg", "Ld")}
        shared |= {name: gate * between(0.2, 1) for name in ("Cig", "Cid", "Cpg", "Cpd")}
        shared |= {name: active["Cgd"] * between(0.05, 0.5) for name in ("Cigd", "Cpgd")}
        return f"{template}; {INNER_PADS}"
    if parasitic in ("shell", "leads"):
        shared |= {name: between(15, 70) / omega for name in ("Lg2", "Ld2")} | {"Ls2": between(0.5, 4) / omega}
        shared |= {name: between(0.1, 0.8) / (50 * omega) for name in ("Cpg2", "Cpd2")}
        return f"{_inside(template, 'gds')}; {SHELL}"
    if parasitic == "lines":
        shared |= {f"Z{pin}": between(35, 70) for pin in "gd"} | {f"T{pin}": between(0.5, 2.5) / omega for pin in "gd"}
        return f"{_inside(template, 'gd')}; {LINES}"
    for pin in "gd":
        shared[f"Cl{pin}"] = between(0.3, 2) / (50 * omega)
        shared[f"Rl{pin}"] = between(1, 6) / (omega * shared[f"Cl{pin}"])
    return f"{template}; {LOSSY_PADS}"
