"""A macro card's netlist, biased by sources, against the engine around its core."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rfmodel.cards.fitted.bench_points import coverage, measured_points, spread, values_at, worst_of
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.macro.core import Core
from rfmodel.cards.macro.simulation import core_at, pin_voltages
from rfmodel.cards.multiplier import COPIES, takes_multiplier
from rfmodel.cards.verification import S_LIMIT, Check
from rfmodel.circuit import GROUND, PINS, Block, s_parameters
from rfmodel.measurement.parameters import y_to_s
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice, pyspice
from rfmodel.simulators.bench import Sweep, Trial
from rfmodel.simulators.ngspice import admittance, biased
from rfmodel.simulators.process import Plot, SimulatorFailure, vector

_MOST_BIASES = 250

Analyse = Callable[[list[str], Sweep], list[Plot]]
"""Runs these lines around a netlist: an AC analysis with each pin driven in turn, then the operating point."""


def in_ngspice(card: FittedCard, core: Core, file: str, netlist: str | ngspice.Library) -> Check:
    """Checks the text of one of the card's netlists."""
    text = netlist if isinstance(netlist, str) else netlist.text

    def analyse(body: list[str], sweep: Sweep) -> list[Plot]:
        library = core.loadable(netlist) if isinstance(netlist, str) else netlist
        return ngspice.each_pin_driven(library, body, [ngspice.decades(sweep)], then=["op"])

    return _check(card, core, ngspice.NAME, file, analyse, COPIES if takes_multiplier(text) else 1)


def in_pyspice(card: FittedCard, core: Core) -> Check:
    """Checks the card's netlist in ngspice's shared library."""
    if core.modules:
        raise InputError(f"'{core.device}' is compiled Verilog-A, which is not loaded into PySpice; use ngspice")
    return _check(card, core, "PySpice", "model.lib", partial(pyspice.each_pin_driven, card.name, card.netlist()))


def _check(card: FittedCard, core: Core, simulator: str, file: str, analyse: Analyse, copies: int = 1) -> Check:
    try:
        covered, worst, where = _difference(card, core, analyse, copies)
    except SimulatorFailure as failure:
        return Check.failure(simulator, file, "S", S_LIMIT, str(failure))
    return Check.of(simulator, file, f"S at {covered}", worst, S_LIMIT, where)


def _difference(card: FittedCard, core: Core, analyse: Analyse, copies: int) -> tuple[str, float, str]:
    """A netlist biased by sources, against the engine around the core: the coverage, the worst in S, and where.

    The core is taken at the voltages that it has inside the netlist, where leakage drops some across Rg and Rsub.
    """
    measured, circuit, sweep = measured_points(card), lumped(card).circuit, Sweep.over(card.band)
    chosen = spread(measured, _MOST_BIASES)
    default = measured[card.default_device.nearest(card.default_bias)]
    trials = [*(Trial(point, PINS) for point in chosen), Trial(default, PINS, copies=copies)]
    volts = pin_voltages(core, *([trial.parameters[axis] for trial in trials] for axis in ("vgs", "vds")))
    sizes = [{key: v for key, v in trial.parameters.items() if key not in ("vgs", "vds")} for trial in trials]
    unbiased = [replace(trial, parameters=size) for trial, size in zip(trials, sizes, strict=True)]
    *driven, bias = analyse(biased(card.name, unbiased, volts), sweep)
    frequency, y = admittance(driven, len(trials))
    y[-1] /= copies
    (block,) = (element for element in circuit.elements if isinstance(element, Block))
    inside = np.array([[_voltage(bias, node, k, trials[k]) for node in block.terminals] for k in range(len(trials))])
    values = values_at(card, trials) | {block.name: core_at(core, inside, [ngspice.decades(sweep)])[1]}
    differences = []
    for ports in (PINS, card.ports):
        rows = [PINS.index(port) for port in ports]
        expected = s_parameters(circuit.seen_from(*ports), values, frequency)
        differences.append(abs(y_to_s(y[..., rows, :][..., rows]) - expected).max(axis=(-2, -1)))
    return coverage(chosen, measured), *worst_of(np.maximum(*differences), trials, frequency)


def _voltage(bias: Plot, node: str, instance: int, trial: Trial) -> float:
    if node == GROUND:
        return 0.0
    path = f"x{instance}" if trial.copies == 1 else f"x{instance}.xcard"
    return float(vector(bias, f"{node}{instance}" if node in PINS else f"{path}.{node}")[0].real)
