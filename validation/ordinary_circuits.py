"""Circuits that a designer would try first, scaled to any n-type large-signal card, with ngspice's default options.

Each has an output node ``out``. A gate that must sit at another level than the drain before it gets a battery.
"""

import re
from typing import NamedTuple

from rfmodel.cards.table.card import TableCard
from rfmodel.cards.table.convergence import Scales
from rfmodel.simulators import ngspice
from rfmodel.simulators.process import Plot
from rfmodel.spice.expressions import evaluate


class Circuit(NamedTuple):
    lines: str
    """Separated by semicolons. ``DUT`` stands for the subcircuit, and braces hold expressions of `scales`."""
    analysis: str


def scales(card: TableCard) -> dict[str, float]:
    """The supply; the gate's voltages when off, in class AB and fully on; and a load, a tank and a period to suit."""
    s = Scales.of(card.model, card.linear.band)
    values = {"vdd": s.supply, "off": s.off, "bias": s.bias, "on": s.on, "swing": s.on - s.bias, "imax": s.current}
    return values | {
        "rl": s.load,
        "rs": min(50, s.load),
        "t": s.period,
        "f": 1 / s.period,
        "lt": s.tank[0],
        "ct": s.tank[1],
    }


def simulated(circuit: Circuit, card: TableCard, library: ngspice.Library, name: str) -> Plot:
    """With the subcircuit of this name in the library, which stands for the card. Raises `SimulatorFailure`."""
    values = scales(card)

    def filled(text: str) -> str:
        return re.sub(r"\{.*?\}", lambda braces: f"{evaluate(braces[0], values):.6g}", text)

    body = filled(circuit.lines).replace("DUT", name).split("; ")
    return ngspice.run(library, body, [filled(circuit.analysis)], ["out"])[0]


_SUPPLY = "Vdd dd 0 {vdd}"
_CLOCK = "pulse({on} {off} {t/2} {t/20} {t/20} {t} {2*t})"
_STAGE = f"{_SUPPLY}; Rs in g {{rs}}; Rl dd out {{rl}}; X1 out g 0 0 DUT"
_CHOKED = f"{_SUPPLY}; Rs in g {{rs}}; L1 dd d {{10*lt}}; X1 d g 0 0 DUT; Rl out 0 {{rl}}"
_PAIR = (
    f"{_SUPPLY}; L1 dd out {{lt}}; L2 dd n {{lt}}; R1 dd out {{4*rl}}; R2 dd n {{4*rl}}; C1 out 0 {{ct}}; "
    "C2 n 0 {1.01*ct}; X1 out g1 tail 0 DUT; X2 n g2 tail 0 DUT; Rt tail 0 {swing/imax}; "
    "V1 n g1 {vdd-bias-swing/2}; V2 out g2 {vdd-bias-swing/2}"
)
_RING = "; ".join(
    f"X{k} {drain} g{k} 0 0 DUT; R{k} dd {drain} {{rl}}; E{k} i{k} o{k} {before} 0 {{(on-off)/vdd}}; "
    f"V{k} o{k} 0 {{off}}; Rg{k} i{k} g{k} {{rs}}; C{k} {drain} 0 {{ct/5}}"
    for k, (before, drain) in enumerate((("out", "a"), ("a", "b"), ("b", "out")))
)
_SWITCH = "Vin src 0 sin(0 {vdd} {f}); Rs src in 50; Rl out 0 50; Rg c g 10k; X1 out g in 0 DUT"
_FOUR_PERIODS = "tran {t/50} {4*t}"

TRANSIENTS = {
    "class A stage": Circuit(f"{_STAGE}; Vin in 0 sin({{bias}} {{swing/5}} {{f}})", _FOUR_PERIODS),
    "overdriven stage": Circuit(f"{_STAGE}; Vin in 0 sin({{bias}} {{1.5*swing}} {{f}})", _FOUR_PERIODS),
    "inverter": Circuit(f"{_STAGE}; Vin in 0 {_CLOCK}", _FOUR_PERIODS),
    "inverter, Gear": Circuit(f"{_STAGE}; Vin in 0 {_CLOCK}; .option method=gear", _FOUR_PERIODS),
    "inverter, tight": Circuit(f"{_STAGE}; Vin in 0 {_CLOCK}; .option reltol=1e-5", _FOUR_PERIODS),
    "inverter, 1 ps edges": Circuit(f"{_STAGE}; Vin in 0 pulse({{off}} {{on}} {{t}} 1p 1p {{t}} 1)", _FOUR_PERIODS),
    "inverter at 1 MHz": Circuit(f"{_STAGE}; Vin in 0 pulse({{off}} {{on}} 0.1u 1n 1n 0.5u 1u)", "tran 10n 2u"),
    "supply ramp": Circuit(
        "Vdd dd 0 pwl(0 0 {2*t} {vdd}); Vin in 0 pwl(0 0 {t} {bias}); Rs in g {rs}; Rl dd out {rl}; X1 out g 0 0 DUT",
        _FOUR_PERIODS,
    ),
    "class AB amplifier": Circuit(
        f"{_CHOKED}; C1 d out {{5*ct}}; Vin in 0 sin({{bias}} {{swing}} {{f}})", _FOUR_PERIODS
    ),
    "class E amplifier": Circuit(
        f"{_CHOKED}; Cp d 0 {{ct/15}}; C1 d x {{ct/9}}; L2 x out {{11*lt}}; "
        "Vin in 0 pulse({off} {on} 0 {t/20} {t/20} {0.45*t} {t})",
        _FOUR_PERIODS,
    ),
    "cascode": Circuit(
        f"{_SUPPLY}; Vin in 0 sin({{bias}} {{swing}} {{f}}); Rs in g {{rs}}; X1 x g 0 0 DUT; Vc c 0 {{bias+vdd/2}}; "
        "Rc c g2 {rs}; X2 out g2 x x DUT; Rl dd out {rl}",
        _FOUR_PERIODS,
    ),
    "follower": Circuit(
        f"{_SUPPLY}; Vin in 0 pulse({{off}} {{bias+vdd/2}} {{t/2}} {{t/20}} {{t/20}} {{t}} {{2*t}}); Rs in g {{rs}}; "
        "X1 dd g out out DUT; Rl out 0 {rl}; Cl out 0 {ct/5}",
        _FOUR_PERIODS,
    ),
    "LC oscillator, uic": Circuit(f"{_PAIR}; .ic v(out)={{1.1*vdd}} v(n)={{0.9*vdd}}", "tran {t/50} {8*t} uic"),
    "LC oscillator, kicked": Circuit(
        f"{_PAIR}; Ik out n pulse(0 {{imax/5}} {{t/10}} {{t/20}} {{t/20}} {{t/4}} 1)", "tran {t/50} {8*t}"
    ),
    "ring oscillator": Circuit(f"{_SUPPLY}; {_RING}; .ic v(out)=0", "tran {t/50} {6*t}"),
    "sample and hold": Circuit(
        f"Vin in 0 {{swing/3}}; Vc c 0 {_CLOCK}; X1 in c out 0 DUT; Ch out 0 {{ct}}", _FOUR_PERIODS
    ),
    "sampler, small capacitor": Circuit(
        f"Vin in 0 sin({{swing/3}} {{swing/3}} {{f/3}}); Vc c 0 {_CLOCK}; X1 in c out 0 DUT; Ch out 0 {{ct/20}}",
        _FOUR_PERIODS,
    ),
    "sampler, slow": Circuit(
        "Vin in 0 {0.65*swing}; Vc c 0 pulse({on} {off} {2.5*t} {t/4} {t/4} 1 2); X1 in c out 0 DUT; Ch out 0 {0.6*ct}",
        "tran {t/40} {7*t}",
    ),
    "inverter, ideal drive": Circuit(
        f"{_SUPPLY}; Rl dd out {{10*rl}}; X1 out g 0 0 DUT; Vg g 0 {_CLOCK}", _FOUR_PERIODS
    ),
    "inverter, uic": Circuit(f"{_STAGE}; Vin in 0 {_CLOCK}", f"{_FOUR_PERIODS} uic"),
    "inverter, m=50": Circuit(
        f"{_SUPPLY}; Rl dd out {{rl/10}}; X1 out g 0 0 DUT m=50; Rs in g 1; Vin in 0 {_CLOCK}", _FOUR_PERIODS
    ),
    "discharge": Circuit(
        f"Vc c 0 {_CLOCK}; Vs c g 0; X1 out g 0 0 DUT; C1 out 0 {{10*ct}}; .ic v(out)={{vdd}}", _FOUR_PERIODS
    ),
    "rectifier": Circuit(
        "Vin in 0 sin(0 {vdd} {f}); Vs g in {off}; X1 in g out out DUT; Cl out 0 {ct}; Rl out 0 {100*rl}", _FOUR_PERIODS
    ),
    "switch, on": Circuit(f"{_SWITCH}; Vc c 0 {{on}}", _FOUR_PERIODS),
    "switch, off": Circuit(f"{_SWITCH}; Vc c 0 {{off}}", _FOUR_PERIODS),
    "passive mixer": Circuit(
        "Vin src 0 sin(0 {swing/3} {1.1*f}); Rs src in 50; Vlo lo 0 sin({(on+off)/2} {(on-off)/2} {f}); Rg lo g 10; "
        "X1 out g in 0 DUT; Rl out 0 200; Cl out 0 {ct/2}",
        _FOUR_PERIODS,
    ),
    "active mixer": Circuit(
        f"{_SUPPLY}; Vin in 0 sin({{bias}} {{swing/5}} {{1.1*f}}); Rs in g {{rs}}; X1 x g 0 0 DUT; "
        "Vp p 0 sin({bias+vdd/3} {swing/2} {f}); Vq q 0 sin({bias+vdd/3} {-swing/2} {f}); Rp p gp {rs}; Rq q gq {rs}; "
        "X2 out gp x x DUT; X3 n gq x x DUT; R1 dd out {rl}; R2 dd n {rl}",
        _FOUR_PERIODS,
    ),
}

STEADY_STATES = {
    "current mirror": Circuit(
        f"{_SUPPLY}; Iin 0 a {{imax/10}}; Vs a g {{vdd/3-bias}}; X1 a g 0 0 DUT; X2 out g 0 0 DUT; Rl dd out {{rl}}",
        "op",
    ),
    "self-biased stage": Circuit(
        f"{_SUPPLY}; Vg in 0 {{on}}; Rg in g 10k; X1 out g s s DUT; Rs s 0 {{4*swing/imax}}; Rl dd out {{rl}}", "op"
    ),
    "differential pair": Circuit(
        f"{_SUPPLY}; It x 0 {{imax/5}}; Vp p 0 {{bias+vdd/3}}; Vq q 0 {{bias+vdd/3+swing/10}}; X1 out p x x DUT; "
        "X2 n q x x DUT; R1 dd out {rl}; R2 dd n {rl}",
        "op",
    ),
    "stack, off": Circuit(f"{_SUPPLY}; Vg g 0 {{off}}; Rl dd out {{rl}}; X1 out g x 0 DUT; X2 x g 0 0 DUT", "op"),
    "transfer curve": Circuit(f"{_STAGE}; Vin in 0 0", "dc Vin {off-swing} {on+swing} {swing/10}"),
    "output curves": Circuit(
        "Vd d 0 0; Vg g 0 0; X1 d g 0 0 DUT; H1 out 0 Vd {rl}", "dc Vd {-vdd} {2*vdd} {vdd/10} Vg {off} {on} {swing/2}"
    ),
}
