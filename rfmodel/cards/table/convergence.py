"""Whether ngspice converges on the table card with its default options: at DC from a cold start, and in transients."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Z0, Real
from rfmodel.cards.table.model import FORMAT_VERSION, LargeSignal
from rfmodel.cards.verification import Check
from rfmodel.circuit import PINS
from rfmodel.simulators import ngspice
from rfmodel.simulators.bench import Trial
from rfmodel.simulators.process import SimulatorFailure, vector
from rfmodel.units import engineering

_GRID = 15, 15  # gate and drain voltages
_GRID_LIMIT = 1e-3
"""Of the grid's greatest current. It is ngspice's default reltol."""
_SETTLING_LIMIT = 0.02
"""Of the supply. Heat and traps may not have settled when the transient ends."""
_PERIODS = 6
_MOST_POINTS = 400
_STEPS, _FINER_STEPS = 50, 250  # in a period
_BELOW_TOP = 6  # the top of the band over the highest frequency of a signal
_CLASS_AB = 0.25  # of the greatest current


class Scales(NamedTuple):
    """What a circuit around this transistor is sized by. The voltages and the current have the device's signs."""

    supply: float
    off: float
    bias: float
    on: float
    """The gate's voltages: the first that was measured, that of class AB, and the last."""
    current: float
    """At the supply, when it is on."""
    period: float
    """Of a signal that it can still amplify."""

    @classmethod
    def of(cls, model: LargeSignal, band: tuple[float, float]) -> "Scales":
        """From the measured ranges."""
        sign = model.polarity
        (off, on), supply = model.vgs_range[::sign], 0.8 * sign * max(map(abs, model.vds_range))
        gates = np.linspace(off, on, 101)
        currents = np.maximum.accumulate(sign * model.drain_current(gates, supply))
        bias = np.interp(currents[0] + _CLASS_AB * np.ptp(currents), currents, gates)
        period = max(_BELOW_TOP / band[1], 40 * abs(supply) / currents[-1] * model.capacitance)
        return cls(*(float(f"{value:.3g}") for value in (supply, off, bias, on, sign * currents[-1], period)))

    @property
    def load(self) -> float:
        """The resistance that half the current swings over the supply."""
        return 2 * self.supply / self.current

    @property
    def tank(self) -> tuple[float, float]:
        """The L and C that resonate with the period, and have a Q of three in the load."""
        omega = 2 * np.pi / self.period
        return self.load / 3 / omega, 3 / self.load / omega


def check_convergence(
    model: LargeSignal, band: tuple[float, float], library: ngspice.Library, name: str, file: str
) -> list[Check]:
    """A failure is only advice if the tables are an earlier release's, or if shorter time steps mend it."""

    def check(quantity: str, limit: float, difference: Callable[[], tuple[float, str]]) -> Check:
        try:
            worst, where = difference()
        except SimulatorFailure as failure:
            return Check.failure(ngspice.NAME, file, quantity, limit, str(failure))
        return Check.of(ngspice.NAME, file, quantity, worst, limit, where)

    scales = Scales.of(model, band)

    def transients(steps: int) -> Check:
        quantity = "the transient of a stage, a sampler and an oscillator"
        return check(quantity, _SETTLING_LIMIT, lambda: _transients(scales, steps, library, name))

    grid = check(f"a grid of {np.prod(_GRID)} operating points", _GRID_LIMIT, lambda: _grid(model, library, name))
    transient = transients(_STEPS)
    if model.format_version < FORMAT_VERSION:
        advice = "It is from an earlier release: build again to get one that converges"
        return [_advisory(grid, advice), _advisory(transient, advice)]
    if not transient.passed and (finer := transients(_FINER_STEPS)).passed:
        advice = (
            f"It ran with steps of {engineering(scales.period / _FINER_STEPS, 's', 2)}: shorten yours if one aborts"
        )
        return [grid, finer, _advisory(transient, advice)]
    return [grid, transient]


def _advisory(check: Check, advice: str) -> Check:
    reason = f"{check.file} does not converge in {check.quantity} ({check.reason}). {advice}"
    return check if check.passed else replace(check, reason=reason, is_advisory=True)


def _instance(number: int, nodes: str, name: str) -> list[str]:
    return ngspice.instance(number, nodes, name, Trial({}, PINS))


def _grid(model: LargeSignal, library: ngspice.Library, name: str) -> tuple[float, str]:
    """A quarter beyond the measured ranges, and so into reversed vds. Each point is an analysis of its own."""
    axes = [
        np.linspace(low - (high - low) / 4, high + (high - low) / 4, count)
        for (low, high), count in zip(
            (model.vgs_range, sorted((0.0, max(model.vds_range, key=abs)))), _GRID, strict=True
        )
    ]
    vgs, vds = (grid.ravel() for grid in np.meshgrid(*axes))
    body = [*_instance(1, "d g 0 0", name), "Vg g 0 0", "Vd d 0 0"]
    analyses = [f"alter vg dc={gate:.17g}\nalter vd dc={drain:.17g}\nop" for gate, drain in zip(vgs, vds, strict=True)]
    simulated = np.array([-vector(plot, "i(vd)")[0].real for plot in ngspice.run(library, body, analyses, ["i(vd)"])])
    expected = model.drain_current(vgs, vds)
    differences = np.abs(simulated - expected) / np.abs(expected).max()
    k = differences.argmax()
    return differences[k], f"worst at vgs={vgs[k]:g} vds={vds[k]:g}"


def _transients(scales: Scales, steps: int, library: ngspice.Library, name: str) -> tuple[float, str]:
    """None may abort, and the stage must come back to its operating point."""
    step, stop = scales.period / steps, _PERIODS * scales.period
    # The oscillator's start rings every resonance of a package, which can take thousands of steps to die away.
    _waveform(library, _oscillator(scales, name), f"stop after {_MOST_POINTS}\ntran {step} {stop / 2} uic", "left")
    _waveform(library, _sampler(scales, name), f"tran {step} {stop / 2}", "held")
    drain = _waveform(library, _stage(scales, name), f"tran {step} {stop}", "d")
    return abs(
        (drain[-1] - drain[0]) / scales.supply
    ), f"the stage's drain goes from {drain[0]:.4g} to {drain[-1]:.4g} V"


def _waveform(library: ngspice.Library, body: list[str], analysis: str, node: str) -> Real:
    (plot,) = ngspice.run(library, body, [analysis], [node])
    return vector(plot, node).real


def _stage(s: Scales, name: str) -> list[str]:
    """In 50 ohms, where the transistor was stable when it was measured. Its gate is switched on, off, and back."""
    corners = (0, s.bias), (0.05, s.on), (0.25, s.on), (0.3, s.off), (0.5, s.off), (0.55, s.bias)
    drive = " ".join(f"{(0.1 + time) * s.period} {volts}" for time, volts in corners)
    supply = s.supply + _CLASS_AB * s.current * Z0
    return [
        *_instance(1, "d g 0 0", name),
        f"Vin in 0 pwl({drive})",
        f"Rg in g {Z0}",
        f"Vdd dd 0 {supply}",
        f"Rd dd d {Z0}",
    ]


def _sampler(s: Scales, name: str) -> list[str]:
    """Its channel rests at vds = 0, where source and drain change places, until an ideal clock opens it."""
    clock = f"pulse({s.on} {s.off} {s.period} {s.period / 4} {s.period / 4} 1 2)"
    sources = [f"Vin in 0 {(s.on - s.bias) / 2}", f"Vclock clock 0 {clock}"]
    return [*_instance(1, "in clock held 0", name), *sources, f"Chold held 0 {s.tank[1]}"]


def _oscillator(s: Scales, name: str) -> list[str]:
    """A cross-coupled pair that starts without an operating point, so that its first step is a long way."""
    (inductance, capacitance), swing = s.tank, s.on - s.bias
    body = [
        f"Vdd dd 0 {s.supply}",
        f"Rtail tail 0 {abs(swing / s.current)}",
        f".ic v(left)={1.1 * s.supply} v(right)={0.9 * s.supply}",
    ]
    for number, (drain, other) in enumerate((("left", "right"), ("right", "left"))):
        body += [
            f"L{drain} dd {drain} {inductance}",
            f"R{drain} dd {drain} {4 * s.load}",
            f"C{drain} {drain} 0 {capacitance * (1 + number / 100)}",
        ]
        body += [f"Vshift{drain} {other} gate{drain} {s.supply - s.bias - swing / 2}"]
        body += _instance(number, f"{drain} gate{drain} tail 0", name)
    return body
