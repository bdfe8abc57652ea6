"""A made-up device for each model, typed out as SPICE lines and simulated by ngspice, never by the engine.

``size`` multiplies the width: admittances grow with it, and resistances shrink.
"""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from rfmodel.extraction.job import Job
from rfmodel.files import write_files
from rfmodel.formats import format_as
from rfmodel.measurement import Measurement
from tests import decks

COMMON_SOURCE = ["Vs s 0 0", "Vb b 0 0"]


@dataclass(frozen=True)
class Device:
    model: str
    measurements: tuple
    shared: dict
    by_bias: dict
    """True values under (vgs, vds)."""
    noise: float = 1e-4
    back_gates: tuple = ()
    settings: str = ""
    extra_files: dict = field(default_factory=dict)

    def measured(self, seed=0):
        rng = np.random.default_rng(seed)
        noise = [rng.standard_normal((*m.s.shape, 2)).view(complex)[..., 0] for m in self.measurements]
        return tuple(replace(m, s=m.s + self.noise * n) for m, n in zip(self.measurements, noise, strict=True))

    def job(self, seed=0, **known):
        measurements = self.measured(seed)
        return Job(measurements, dict(zip(measurements, self.back_gates, strict=False)), **known)

    def truth(self, job, name):
        """Shaped as an estimate is, with NaN where the device has no such element."""
        if name in self.shared:
            return self.shared[name]
        return np.array(
            [self.by_bias[tuple(bias)].get(name, np.nan) for bias in job.biases if tuple(bias) in self.by_bias]
        )

    def write(self, folder, settings="", seed=0):
        """Saves the files, and gives the recipe's path."""
        text = f'name = "dut"\nmodel = "{self.model}"\n{settings}\n{self.settings}\n'
        files = {folder / name: content for name, content in self.extra_files.items()}
        for k, m in enumerate(self.measured(seed)):
            files |= format_as([m], folder / f"m{k}.s{m.ports}p")
            text += f'\n[[measurement]]\nfile = "m{k}.s{m.ports}p"\nvgs = {m.vgs}\nvds = {m.vds}\n'
            text += f'back_gate = "{self.back_gates[k]}"\n' if self.back_gates else ""
        write_files(files | {folder / "recipe.toml": text})
        return folder / "recipe.toml"


def scaled(values, size):
    return {name: v * (1 if name == "tau" else 1 / size if name[0] in "RL" else size) for name, v in values.items()}


def lines(template, values):
    """Elements that the values lack are left out."""
    chosen = [line.strip() for line in template.split(";")]
    return [line.format(**values) for line in chosen if "{" not in line or line.split("{")[1].split("}")[0] in values]


def simulate(template, values, frequency, bias, ports=("g", "d"), more=COMMON_SOURCE):
    body = [".option noopac rshunt=1e15", *lines(template, values), *(more if len(ports) == 2 else ())]
    return Measurement(frequency, decks.s_parameters(body, ports, frequency), *bias, source="simulated")


FET = """Cpg g s {Cpg}; Cpd d s {Cpd}; Lg g g1 {Lg}; Ld d d1 {Ld}; Ls s1 s {Ls}; Rg g1 gi {Rg}; Rd d1 di {Rd};
    Rs si s1 {Rs}; Cgs gi x {Cgs}; Ri x si {Ri}; Cgd gi y {Cgd}; Rgd y di {Rgd}; Cds di si {Cds};
    Gds di si di si {gds}; E1 t1 0 gi x 1; T1 t1 0 t2 0 z0=1 td={tau}; Gt t2 0 t2 0 1; Gm di si t2 0 {gm};
    Csub di z {Csub}; Rsub z si {Rsub}"""
# fmt: off
HEMT = {
    "Cpg": 18e-15, "Cpd": 22e-15, "Lg": 45e-12, "Ld": 55e-12, "Ls": 6e-12, "Rg": 1.8, "Rd": 3.5, "Rs": 2.2,
    "Csub": 15e-15, "Rsub": 400, "Cgs": 210e-15, "Ri": 2.5, "Cgd": 24e-15, "Rgd": 14, "Cds": 45e-15, "gds": 3e-3,
    "gm": 0.07, "tau": 1.1e-12,
}
POWER_DIE = scaled(HEMT, 24) | {"Lg": 90e-12, "Ld": 80e-12, "Ls": 9e-12, "Rg": 0.6, "tau": 4e-12}
PACKAGED = HEMT | {"Cpg": 120e-15, "Cpd": 140e-15, "Lg": 550e-12, "Ld": 480e-12, "Ls": 60e-12}
# fmt: on


def lone_fet(values, frequency, noise=1e-3):
    return Device("fet", (simulate(FET, values, frequency, (-1.5, 10.0)),), values, {}, noise)


@cache
def fet(size=1):
    """Pinched off, cold and conducting, and two active biases."""
    values, frequency = scaled(HEMT, size), np.linspace(0.5e9, 50e9, 60)
    shared = {name: values[name] for name in list(HEMT)[:10]}
    factors = {
        (-4.0, 0.0): {"Cgs": 0.3, "Cgd": 2.4, "gds": 0.01, "gm": 0.01},
        (0.0, 0.0): {"Cgs": 0.8, "Cgd": 6.0, "gds": 60, "gm": 0.01, "Rgd": 0.3},
        (-2.0, 10.0): {"Cgs": 0.8, "gm": 0.6, "gds": 0.7},
        (-1.0, 10.0): {},
    }
    inner = list(HEMT)[10:]
    by_bias = {bias: {name: values[name] * own.get(name, 1) for name in inner} for bias, own in factors.items()}
    return Device(
        "fet", tuple(simulate(FET, shared | v, frequency, bias) for bias, v in by_bias.items()), shared, by_bias
    )


BULK = """Rg g gi {Rg}; Cgs gi s {Cgs}; Cgd gi d {Cgd}; Cgb gi bi {Cgb}; Cjd d bi {Cjd}; Cjs s bi {Cjs};
    Rsub bi b {Rsub}; Cds d s {Cds}; Gm d s gi s {gm}; Gmb d s bi s {gmb}; Gds d s d s {gds};
    Ecm c1 0 gi s 1; Ccm c1 c2 {Cm}; Vcm c2 0 0; Fcm d s Vcm -1; Rcm c1 0 1"""


@cache
def bulk(size=1, polarity=1):
    frequency = np.linspace(0.4e9, 24e9, 50)
    shared, by_bias = scaled({"Rsub": 90, "Cjs": 50e-15 * 1.125}, size), {}
    for vds in (0.0, 0.6, 1.2):
        for vgs in (-0.5, 0.6, 1.0):
            on, saturated = max(vgs - 0.3, 0), np.tanh(2.5 * vds)
            values = {
                "Rg": 8 + 2 * on,
                "Cgs": 25e-15 + 45e-15 * on * (1 + 0.3 * saturated),
                "Cgd": 24e-15 + 40e-15 * on * (1 - saturated),
                "Cgb": 8e-15 / (1 + 4 * on),
                "Cjd": 50e-15 / (1 + vds) ** 0.4,
                "Cds": 3e-15,
            }
            channel = {
                "gm": 0.09 * saturated,
                "gmb": 0.012 * saturated,
                "Cm": 2e-14 * saturated,
                "gds": 0.1 - 0.095 * saturated,
            }
            values |= {name: on * value for name, value in channel.items() if on * value}
            by_bias[polarity * vgs + 0.0, polarity * vds + 0.0] = scaled(values, size)
    measurements = tuple(simulate(BULK, shared | v, frequency, bias) for bias, v in by_bias.items())
    return Device("bulk", measurements, shared, by_bias, settings="[device]\nfingers = 16")


T_NETWORK = "Csb s sb {Csb}; Cdb d db {Cdb}; Rsb sb bi {Rsb}; Rdb db bi {Rdb}; Rbb bi b {Rbb}"


@cache
def t_substrate(size=1, real=False):
    """``real`` adds a gate resistance and body effect, which the paper's circuit lacks."""
    gate = "gi" if real else "g"
    template = (
        f"{T_NETWORK}; Rg g gi {{Rg}}; Cgs {gate} s {{Cgs}}; Cgd {gate} d {{Cgd}}; Cgb {gate} b {{Cgb}};"
        f"Gm d s {gate} s {{gm}}; Gds d s d s {{gds}}; Gmb d s bi s {{gmb}}"
    )
    shared = scaled({"Rsb": 70, "Rdb": 120, "Rbb": 140}, size)
    cold = {"Cgs": 9e-15, "Cgd": 8.5e-15, "Cgb": 2e-15, "Csb": 19e-15, "Cdb": 15e-15} | ({"Rg": 25} if real else {})
    active = (
        cold
        | {"Cgs": 21e-15, "Cgb": 0.9e-15, "Cdb": 12e-15, "gm": 0.016, "gds": 1.5e-3}
        | ({"gmb": 2e-3} if real else {})
    )
    by_bias = {(0.0, 0.0): scaled(cold, size), (1.0, 1.0): scaled(active, size)}
    frequency = np.linspace(0.25e9, 10e9, 80)
    measurements = tuple(
        simulate(template, shared | v, frequency, bias, ("g", "d", "s", "b")) for bias, v in by_bias.items()
    )
    return Device("t-substrate", measurements, shared, by_bias, 3e-5)


ZERO_GM = """Rgp g p1 {Rgp}; Cgp p1 0 {Cgp}; Rdp d p2 {Rdp}; Cdp p2 0 {Cdp}; Rg g gi {Rg}; Rd d di {Rd}; Rs si s {Rs};
    Cgs gi si {Cgs}; Cgd gi di {Cgd}; Cds di si {Cds}; Cgsi gi x {Cgsi}; Rgsi x si {Rgsi}; Gm di si gi x {gm};
    Gds di si di si {gds}"""


@cache
def zero_gm(size=1):
    shared = {"Rgp": 220, "Cgp": 500e-15, "Rdp": 160, "Cdp": 280e-15} | scaled({"Rg": 190, "Rd": 210, "Rs": 55}, size)
    active = {"Cgs": 5e-15, "Cgd": 11e-15, "Cds": 3e-15, "Cgsi": 50e-15, "Rgsi": 150, "gm": 3e-3, "gds": 2.5e-4}
    by_bias = {
        (-0.2, 0.0): scaled({"Cgs": 13e-15, "Cgd": 14e-15, "Cds": 5e-15}, size),
        (3.0, 3.0): scaled(active, size),
    }
    frequency = np.linspace(50e6, 30e9, 200)
    measurements = tuple(simulate(ZERO_GM, shared | v, frequency, bias) for bias, v in by_bias.items())
    return Device("zero-gm", measurements, shared, by_bias, 2e-5)


FDSOI = """Rg g gi {Rg}; Rd d di {Rd}; Rs si s {Rs}; Cgs gi si {Cgs}; Cgd gi di {Cgd}; Cds di si {Cds};
    Cbs w0 si {Cbs}; Cbd w0 di {Cbd}; Gm di si gi si {gm}; Gmb di si w0 si {gmb}; Gds di si di si {gds}"""


def back_gate(values, ring, sections=60):
    """Coupled lines as a fine ladder; ``ring`` is the resistance from the contact ring to ground."""
    n, ladder = sections, ["Vs s 0 0", f"Rring w{sections} 0 {ring or 1e-6}", f"Vu u{sections} 0 0"]
    for k in range(n):
        ladder += [f"Rw{k} w{k} w{k + 1} {values['Rwell'] / n}", f"Ru{k} u{k} u{k + 1} {values['Rsub'] / n}"]
        ladder += [f"Cu{k} u{k} u{k + 1} {values['Csub'] * n}"]
    return ladder + [f"Cw{k} w{k} u{k} {values['Cwell'] / n / (2 if k in (0, n) else 1)}" for k in range(n + 1)]


@cache
def fdsoi(size=1, polarity=1):
    shared = scaled({"Rg": 7, "Rd": 3.1, "Rs": 2.7, "Rwell": 1800, "Cwell": 140e-15, "Rsub": 4000, "Csub": 3e-15}, size)
    shared["Rbg"] = 0.8e6
    inner = {
        "Cgs": 30e-15,
        "Cgd": 13e-15,
        "Cds": 10e-15,
        "Cbs": 10e-15,
        "Cbd": 8e-15,
        "gm": 0.09,
        "gmb": 7e-3,
        "gds": 8e-3,
    }
    inner, bias = scaled(inner, size), (polarity * 0.6, polarity * 0.8)
    wide, linear = np.geomspace(1e4, 40e9, 150), np.linspace(0.4e9, 40e9, 100)
    measurements = [
        simulate(FDSOI, shared | inner, wide, bias, more=back_gate(shared, ring)) for ring in (0, shared["Rbg"])
    ]
    for vgs in (0.5, 0.6, 0.75, 0.9):
        cold = {"Cgs": 24e-15, "Cgd": 24e-15, "Cds": 10e-15, "Cbs": 10e-15, "Cbd": 8e-15, "gds": 0.5 * (vgs - 0.3)}
        measurements.append(
            simulate(FDSOI, shared | scaled(cold, size), linear, (polarity * vgs, 0.0), more=back_gate(shared, 0))
        )
    back_gates = ("grounded", "resistor", *["grounded"] * 4)
    return Device(
        "fdsoi", tuple(measurements), shared, {bias: inner}, 1e-4, back_gates, f"[device]\nvth = {polarity * 0.3}"
    )


BSIM3 = """* A made-up BSIM3 card
.model core {kind} level=8 version=3.3.0 tox=4e-9 vth0={vth} u0={mobility} nch=4e17 xj=1.5e-7 vsat=1e5
+ cj=1e-3 cjsw=2e-10 cgso=3e-10 cgdo=3e-10 capmod=2 xpart=0
"""
CORE_SIZE = "w=100u l=0.25u ad=30p as=35p pd=100u ps=110u"


@cache
def bsim_macro(ports=2, polarity=1):
    library = BSIM3.format(
        kind="nmos" if polarity > 0 else "pmos", vth=0.45 * polarity, mobility=300 if polarity > 0 else 100
    )
    shared = {"Rg": 6.0, "Cgso": 12e-15, "Cgdo": 8e-15}
    shared |= {"Rsub": 45.0} if ports == 2 else {"Csb": 20e-15, "Cdb": 16e-15, "Rsb": 90.0, "Rdb": 130.0, "Rbb": 60.0}
    template = f"Rg g gi {{Rg}}; Cgso gi s {{Cgso}}; Cgdo gi d {{Cgdo}}; Rsub bi b {{Rsub}}; {T_NETWORK}"
    body = [library, f"M1 d gi s bi core {CORE_SIZE}", *lines(template, shared), *(COMMON_SOURCE if ports == 2 else ())]
    frequency, measurements = np.linspace(0.5e9, 20e9, 30), []
    for vgs, vds in polarity * np.array([(0, 0), (0, 1.5), (0.9, 0.6), (1.4, 1.5)]) + 0.0:
        s = decks.s_parameters(body, ("g", "d", "s", "b")[:ports], frequency, {"g": vgs, "d": vds}, celsius=27)
        measurements.append(Measurement(frequency, s, float(vgs), float(vds), source="simulated"))
    settings = f'[core]\nlibrary = "core.lib"\ndevice = "core"\nparameters = "{CORE_SIZE}"'
    return Device("bsim-macro", tuple(measurements), shared, {}, settings=settings, extra_files={"core.lib": library})


DEVICES = {
    "fet": fet,
    "bulk": bulk,
    "t-substrate": t_substrate,
    "zero-gm": zero_gm,
    "fdsoi": fdsoi,
    "bsim-macro": bsim_macro,
}
