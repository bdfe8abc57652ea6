"""The optional parasitics, each a network that any model can take. A model lists those it offers, innermost first."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rfmodel.arrays import Z0
from rfmodel.circuit import (
    Capacitor,
    Circuit,
    Element,
    Inductor,
    Leakage,
    Resistor,
    SkinLoss,
    SlowTransconductance,
    TransmissionLine,
)
from rfmodel.extraction.direct import Scales
from rfmodel.extraction.job import Job
from rfmodel.fit import Parameter

Pair = tuple[str, str]
Span = tuple[float, float]

_PORTS = ("g", "d")
_LEAST_SKIN_LOSS = 3e-3  # ohms
_SLOWEST, _FASTEST = 2.0, 4.0
"""A pole's corner lies between half the lowest frequency and a quarter of the highest. Below that nothing fixes its
size, and above it the pole would only stand in for a capacitance or a delay."""


@dataclass(frozen=True, eq=False)
class Parasitic:
    name: str
    units: Mapping[str, str]
    wired: Callable[[Circuit, Job], Circuit]
    parameters: Callable[[Job, Scales], Sequence[Parameter]]
    """Each starts where it changes the circuit least. One that the model has already takes that one's place."""
    guesses: Mapping[str, Span] = field(default_factory=dict)
    """Where to seek a shared value, in decades from its scale. A logarithmic one is sought between its bounds."""
    pads: tuple[str, ...] = ()
    is_outer: bool = False
    """Whether it belongs to the package or the fixture, and not to the transistor."""
    is_basic: bool = False
    """Whether the data decide on it even where a recipe lists the parasitics."""
    is_last_resort: bool = False
    """Whether it can mimic so much that it is tried only where all the others leave a poor fit."""


def _shared(name: str, scale: float) -> Parameter:
    return Parameter(name, 0.0, scale, shared=True, expected=0.0)


def _inside(circuit: Circuit, label: str, pins: Sequence[str] = _PORTS) -> Circuit:
    """The circuit moved off these pins, to nodes such as g_line, so that a network can stand between."""
    return circuit.renamed({pin: f"{pin}_{label}" for pin in pins})


def leakage(gate_source: Pair, gate_drain: Pair) -> Parasitic:
    """The gate's diodes or its tunnelling, beside Cgs and Cgd."""
    elements = Leakage("Ggs", *gate_source), Leakage("Ggd", *gate_drain)
    return Parasitic(
        "leakage",
        {"Ggs": "S", "Ggd": "S"},
        lambda circuit, job: circuit.adding(elements),
        lambda job, scales: [Parameter(e.name, 0.0, 0.1 / scales.reactance, expected=0.0) for e in elements],
    )


def dispersion(drain: str, gate: str, source: str) -> Parasitic:
    """Traps, heat or impact ionisation: at DC the conductances are gm + gm_lf and gds + gds_lf."""
    elements = (
        SlowTransconductance("gm_lf", drain, source, gate, source, "tau_lf"),
        SlowTransconductance("gds_lf", drain, source, drain, source, "tau_lf"),
    )

    def parameters(job: Job, scales: Scales) -> list[Parameter]:
        shortest = _FASTEST / job.top_omega
        longest = max(_SLOWEST / min(group.omega[0] for group in job.groups), 2 * shortest)
        middle = (shortest * longest) ** 0.5
        return [
            *(Parameter(e.name, 0.0, scales.conductance / 2, lower=-np.inf, expected=0.0) for e in elements),
            Parameter("tau_lf", middle, middle, shared=True, lower=shortest, upper=longest, logarithmic=True),
        ]

    return Parasitic(
        "dispersion", {"gm_lf": "S", "gds_lf": "S", "tau_lf": "s"}, lambda c, job: c.adding(elements), parameters
    )


def _with_drain_resistance(circuit: Circuit, job: Job) -> Circuit:
    return circuit if "Rd" in circuit.units else _inside(circuit, "drift", "d").adding([Resistor("Rd", "d", "d_drift")])


DRIFT = Parasitic(
    "drift",
    {"Rd": "ohm"},
    _with_drain_resistance,
    lambda job, scales: [Parameter("Rd", 0.0, scales.resistance, expected=0.0)],
)
"""A drain resistance of its own at each bias, as a drift region has."""


def _outer(
    name: str, wired: Callable[[Circuit, Job], Circuit], spans: Mapping[str, Span], pads: Sequence[str]
) -> Parasitic:
    """Of shared elements whose first letter gives their kind."""
    units = {element: {"C": "F", "L": "H", "R": "ohm"}[element[0]] for element in spans}

    def parameters(job: Job, scales: Scales) -> list[Parameter]:
        sizes = {"F": scales.capacitance / 2, "H": scales.inductance, "ohm": scales.resistance}
        # What couples gate and drain is set against Cgd, which is far smaller than the gate's capacitance.
        return [_shared(e, sizes[unit] / (10 if e.endswith(("gd", "s", "s2")) else 1)) for e, unit in units.items()]

    return Parasitic(name, units, wired, parameters, spans, tuple(pads), is_outer=True)


def _with_shell(label: str, suffix: str) -> Callable[[Circuit, Job], Circuit]:
    def wired(circuit: Circuit, job: Job) -> Circuit:
        leads = [Inductor(f"L{pin}{suffix}", pin, f"{pin}_{label}") for pin in "gds"]
        pads = [Capacitor(f"Cp{pin}{suffix}", pin, "s") for pin in _PORTS]
        return _inside(circuit, label, "gds").adding([*leads, *pads])

    return wired


def _shell(name: str, suffix: str) -> Parasitic:
    spans = {f"L{pin}{suffix}": (-2.0, 0.7) for pin in "gds"} | {f"Cp{pin}{suffix}": (-2.0, 0.0) for pin in _PORTS}
    return _outer(name, _with_shell(name, suffix), spans, [f"Cp{pin}{suffix}" for pin in _PORTS])


LEADS = _shell("leads", "")
"""Lg, Ld, Ls, Cpg and Cpd, for a model that expects them to have been de-embedded."""
SHELL = _shell("shell", "2")
"""The same again further out: a package's own leads and pads."""


def inner_pads(gate: str, drain: str, source: str) -> Parasitic:
    """A die's pads, inside its bond wires, and what couples gate to drain there and between the pins."""
    elements = (
        Capacitor("Cig", gate, source),
        Capacitor("Cid", drain, source),
        Capacitor("Cigd", gate, drain),
        Capacitor("Cpgd", "g", "d"),
    )
    names = [element.name for element in elements]
    return _outer("inner-pads", lambda circuit, job: circuit.adding(elements), dict.fromkeys(names, (-2.0, 0.0)), names)


def _with_skin(circuit: Circuit, job: Job) -> Circuit:
    top = float(f"{job.top_omega / (2 * np.pi):.2g}")
    return _inside(circuit, "skin").adding(SkinLoss(f"Rskin_{pin}", pin, f"{pin}_skin", top) for pin in _PORTS)


def _skin(job: Job, scales: Scales) -> list[Parameter]:
    """Never quite zero, since in a netlist that would be a loop of shorts."""
    return [replace(_shared(f"Rskin_{pin}", scales.resistance), lower=_LEAST_SKIN_LOSS) for pin in _PORTS]


SKIN = Parasitic(
    "skin",
    {f"Rskin_{pin}": "ohm" for pin in _PORTS},
    _with_skin,
    _skin,
    {f"Rskin_{pin}": (-2.0, 0.0) for pin in _PORTS},
    is_outer=True,
)
"""A loss in each lead that grows as √f."""


def _with_lossy_pads(circuit: Circuit, job: Job) -> Circuit:
    elements: list[Element] = []
    for pin in _PORTS:
        elements += [Capacitor(f"Cl{pin}", pin, f"{pin}_loss"), Resistor(f"Rl{pin}", f"{pin}_loss", "s")]
    return circuit.adding(elements)


def _lossy_pads(job: Job, scales: Scales) -> list[Parameter]:
    size = 6 * scales.reactance
    return [
        parameter
        for pin in _PORTS
        for parameter in (
            _shared(f"Cl{pin}", scales.capacitance / 2),
            Parameter(f"Rl{pin}", size, size, shared=True, expected=size / 3),
        )
    ]


LOSSY_PADS = Parasitic(
    "lossy-pads",
    {"Clg": "F", "Rlg": "ohm", "Cld": "F", "Rld": "ohm"},
    _with_lossy_pads,
    _lossy_pads,
    {"Clg": (-2.0, 0.0), "Rlg": (-1.0, 1.0), "Cld": (-2.0, 0.0), "Rld": (-1.0, 1.0)},
    ("Clg", "Cld"),
    is_outer=True,
)
"""Pads on a conducting substrate."""


def _with_lines(circuit: Circuit, job: Job) -> Circuit:
    return _inside(circuit, "line").adding(TransmissionLine(f"Z{p}", p, f"{p}_line", "s", f"T{p}") for p in _PORTS)


def _lines(job: Job, scales: Scales) -> list[Parameter]:
    """No line that can be made is outside a fifth to five times 50 ohms."""
    impedances = [Parameter(f"Z{p}", Z0, Z0, shared=True, lower=Z0 / 5, upper=5 * Z0, expected=Z0) for p in _PORTS]
    return [*impedances, *(_shared(f"T{pin}", 1 / scales.omega) for pin in _PORTS)]


LINES = Parasitic(
    "lines",
    {"Zg": "ohm", "Zd": "ohm", "Tg": "s", "Td": "s"},
    _with_lines,
    _lines,
    {"Zg": (-0.2, 0.2), "Zd": (-0.2, 0.2), "Tg": (-1.3, 0.5), "Td": (-1.3, 0.5)},
    is_outer=True,
)
"""A fixture's lines, or a reference plane that is short of the device."""


def _with_resonators(circuit: Circuit, job: Job) -> Circuit:
    elements: list[Element] = []
    for pin in _PORTS:
        first, second = f"{pin}_stub", f"{pin}_stub2"
        elements += [Capacitor(f"Cr{pin}", pin, first), Resistor(f"Rr{pin}", first, second)]
        elements.append(Inductor(f"Lr{pin}", second, "s"))
    return circuit.adding(elements)


def _resonators(job: Job, scales: Scales) -> list[Parameter]:
    """Their impedance is set against the 50 ohms of the line that they hang on."""
    sizes = {"C": 1 / (4 * Z0 * scales.omega), "R": Z0, "L": 4 * Z0 / scales.omega}
    idle = sizes | {"C": 0.0}
    return [
        Parameter(f"{kind}r{pin}", idle[kind], size, shared=True, expected=idle[kind])
        for pin in _PORTS
        for kind, size in sizes.items()
    ]


RESONATORS = Parasitic(
    "resonators",
    {f"{kind}r{pin}": unit for pin in _PORTS for kind, unit in (("C", "F"), ("R", "ohm"), ("L", "H"))},
    _with_resonators,
    _resonators,
    {f"{kind}r{pin}": (-0.7, 0.7) for pin in _PORTS for kind in "CRL"},
    ("Crg", "Crd"),
    is_outer=True,
    is_last_resort=True,
)
"""A damped resonance at each port, as a fixture has where it is longer than a quarter wave."""

FIXTURE = (SKIN, SHELL, LOSSY_PADS, RESONATORS, LINES)
"""What goes around a model that has its leads."""
PACKAGES = (
    ("inner-pads", "shell", "lines", "skin"),
    ("inner-pads", "lines", "skin"),
    ("inner-pads", "shell"),
)
"""A package shows only when several of its parts are there, so these are tried together."""
ALIASES = {"package": ("leads", "inner-pads", "shell")}


def units_of(parasitics: Sequence[Parasitic]) -> dict[str, str]:
    return {name: unit for parasitic in parasitics for name, unit in parasitic.units.items()}
