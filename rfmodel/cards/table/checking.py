"""The table card's netlists, biased by sources in a simulator, against the engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.multiplier import COPIES, takes_multiplier
from rfmodel.cards.table.convergence import check_convergence
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.printing import with_lines_lumped
from rfmodel.cards.verification import S_LIMIT, Check
from rfmodel.circuit import PINS
from rfmodel.measurement.parameters import y_to_s
from rfmodel.simulators import ngspice, vacask
from rfmodel.simulators.bench import Sweep, Trial
from rfmodel.simulators.process import Plot, SimulatorFailure, vector

CURRENT_LIMIT = 1e-6
_LEAST_CURRENT = 1e-3
"""In amperes. Smaller currents are compared as if they were this large, which allows ten times the ``abstol``."""
_MEASURED, _BETWEEN = 24, 8
_SOURCE = 0.5
"""The voltage of the source and the body, so that a voltage taken from ground by mistake shows."""
_TOLERANCES = "reltol=1e-8 vntol=1e-9 abstol=1e-10"


@dataclass(frozen=True, eq=False)
class _Simulated:
    """Currents flow into the pins."""

    drain_current: Real
    frequency: Real
    y: Complex


Simulate = Callable[[Real, int, Sweep], _Simulated]
"""At these biases, of so many copies."""


def check_netlist(card: FittedCard, model: LargeSignal, name: str, format: str, file: str, text: str) -> list[Check]:
    """In each simulator at hand that reads this format. In ngspice it must also converge."""
    copies = COPIES if takes_multiplier(text) else 1
    checks, library = [], ngspice.Library(text)
    if format == "veriloga":
        checks = _on_bench(card, model, vacask.NAME, partial(_in_vacask, text, name), file, copies)
        if not ngspice.has_osdi():
            return checks
        try:
            library, name = ngspice.verilog_a(text, name), ngspice.COMPILED
        except SimulatorFailure:  # VACASK's check has told why it does not compile
            return checks
    checks += _on_bench(card, model, ngspice.NAME, partial(_in_ngspice, library, name), file, copies)
    return checks + check_convergence(model, card.band, library, name, file)


def _on_bench(
    card: FittedCard, model: LargeSignal, simulator: str, simulate: Simulate, file: str, copies: int
) -> list[Check]:
    biases = _biases(card, model)
    try:
        simulated = simulate(biases, copies, replace(Sweep.over(card.band), per_decade=1))
    except SimulatorFailure as failure:
        return [Check.failure(simulator, file, "drain current and S", S_LIMIT, str(failure))]
    vgs, vds = biases.T
    current = model.drain_current(vgs, vds)
    s = with_lines_lumped(card, model).s_parameters(vgs, vds, simulated.frequency)
    in_current = abs(simulated.drain_current / copies - current) / np.maximum(abs(current), _LEAST_CURRENT)
    in_s = (abs(y_to_s(simulated.y / copies) - s) / np.maximum(abs(s), 1)).max(axis=(1, 2, 3))

    def check(quantity: str, differences: Real, limit: float) -> Check:
        k = differences.argmax()
        where = f"worst at vgs={vgs[k]:g} vds={vds[k]:g} m={copies}"
        return Check.of(simulator, file, f"{quantity} at {len(biases)} biases", differences[k], limit, where)

    return [check("relative drain current", in_current, CURRENT_LIMIT), check("S", in_s, S_LIMIT)]


def _biases(card: FittedCard, model: LargeSignal) -> Real:
    """``[bias, 2]``: some measured ones, some between, the corners beyond the range, and a reversed vds."""
    rng = np.random.default_rng(0)
    low, high = np.transpose([model.vgs_range, model.vds_range])
    (middle, _), margin = (low + high) / 2, (high - low) / 4
    beyond = np.stack(np.meshgrid(*np.transpose([low - margin, high + margin])), axis=-1).reshape(-1, 2)
    measured = rng.permutation(card.default_device.biases)[:_MEASURED]
    return np.vstack([measured, rng.uniform(low, high, (_BETWEEN, 2)), beyond, [middle, -(low[1] + high[1]) / 2]])


def _in_ngspice(library: ngspice.Library, name: str, biases: Real, copies: int, sweep: Sweep) -> _Simulated:
    body = ngspice.instance(1, "d g s s", name, Trial({}, PINS, copies=copies))
    body += [f"Vs s 0 {_SOURCE}", "Vg g s dc 0 ac 0", "Vd d s dc 0 ac 0", f".option {_TOLERANCES}"]
    analyses = []
    for vgs, vds in biases.tolist():
        analyses.append(f"alter vg dc={vgs!r}\nalter vd dc={vds!r}\nop")
        analyses += [
            f"alter @vg[acmag]={gate}\nalter @vd[acmag]={1 - gate}\nac {ngspice.decades(sweep)}" for gate in (1, 0)
        ]
    return _from_plots(ngspice.run(library, body, analyses, ("i(vg)", "i(vd)")), "i(vg)", "i(vd)")


def _in_vacask(module: str, name: str, biases: Real, copies: int, sweep: Sweep) -> _Simulated:
    files, definition = vacask.verilog_a(module, name)
    body = [*definition, "model bench_vsource vsource", f"x1 (d g s s) bench_card{vacask.multiplied(copies)}"]
    body += [f"vs (s 0) bench_vsource dc={_SOURCE}", *(f"v{pin} ({pin} s) bench_vsource dc=0" for pin in "gd")]
    span = vacask.decades(sweep)
    control, analyses = [f"options {_TOLERANCES}"], []
    for k, (vgs, vds) in enumerate(biases.tolist()):
        control += [f'alter instance("vg") dc={vgs!r} mag=1', f'alter instance("vd") dc={vds!r} mag=0']
        control += [f"analysis op{k} op", f"analysis gate{k} ac {span}"]
        control += ['alter instance("vg") mag=0', 'alter instance("vd") mag=1', f"analysis drain{k} ac {span}"]
        analyses += [f"op{k}", f"gate{k}", f"drain{k}"]
    return _from_plots(vacask.run(files, body, control, analyses), "vg:flow(br)", "vd:flow(br)")


def _from_plots(plots: Sequence[Plot], gate: str, drain: str) -> _Simulated:
    """From three plots a bias: the operating point, and AC with the gate and with the drain driven."""
    y = [[[-vector(plot, source) for plot in plots[driven::3]] for driven in (1, 2)] for source in (gate, drain)]
    current = np.array([-vector(plot, drain)[0].real for plot in plots[::3]])
    return _Simulated(current, vector(plots[1], "frequency").real, np.transpose(y, (2, 3, 0, 1)))
