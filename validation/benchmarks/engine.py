"""The engine against ngspice, scikit-rf and a dense inverse, on the four-port T circuit."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import skrf
from skrf.circuit import Circuit as SkrfCircuit

from rfmodel.arrays import Z0, Complex, Real
from rfmodel.circuit import Capacitor, Element, Resistor, s_parameters
from rfmodel.models import t_substrate
from validation.benchmarks.timing import best_of, process
from validation.output import section, table

CIRCUIT = t_substrate.CIRCUIT
FREQUENCY = np.linspace(0.1e9, 20.1e9, 201)
_TYPICAL = {"F": 15e-15, "ohm": 100.0, "S": 5e-3}
_SETS, _SKRF_SETS = 1000, 10


def parameter_sets(count: int) -> dict[str, Real]:
    rng = np.random.default_rng(0)
    return {name: _TYPICAL[unit] * rng.uniform(0.5, 2, count) for name, unit in CIRCUIT.units.items()}


def run(data: Path | None, output: Path) -> str:
    values = parameter_sets(_SETS)
    engine, s = best_of(5, lambda: s_parameters(CIRCUIT, values, FREQUENCY)), s_parameters(CIRCUIT, values, FREQUENCY)
    each = [{name: float(value[k]) for name, value in values.items()} for k in range(_SETS)]
    ngspice, last = _in_ngspice(each)
    scikit_rf = best_of(1, lambda: [_in_scikit_rf(own) for own in each[:_SKRF_SETS]]) * _SETS / _SKRF_SETS
    others = {
        "ngspice: one process, `alter` and `sp`": (ngspice, last),
        f"scikit-rf's `Circuit` (from {_SKRF_SETS} sets)": (scikit_rf, _in_scikit_rf(each[-1])),
        "`numpy.linalg.inv` on stacked matrices": (best_of(1, lambda: _dense(values)), _dense(values)[-1]),
    }
    rows = [
        (name, seconds, f"{seconds / engine:.0f}", f"{np.abs(found - s[-1]).max():.0e}")
        for name, (seconds, found) in others.items()
    ]
    return section(
        "The engine",
        f"S of the four-port T circuit for {_SETS:,} parameter sets by {len(FREQUENCY)} frequencies. "
        "The target against ngspice is 100 times.",
        table(["Solver", "Seconds", "Times the engine's", "Difference in S"], [("the engine", engine, 1, ""), *rows]),
    )


def _in_ngspice(sets: list[dict[str, float]]) -> tuple[float, Complex]:
    """The time, and S of the last set, which alone is written."""

    def name(element: Element) -> str:
        return element.name if isinstance(element, Resistor | Capacitor) else f"G{element.name}"

    def line(element: Element) -> str:
        ((flow, control),) = element.stamps
        return " ".join([name(element), *flow, *(control if name(element)[0] == "G" else ()), "1"])

    deck = ["* T circuit", *map(line, CIRCUIT.elements)]
    deck += [f"V{k} {pin} 0 dc 0 ac 1 portnum {k} z0 {Z0}" for k, pin in enumerate(CIRCUIT.ports, 1)]
    deck += [f"Rleak{pin} {pin} 0 1e15" for pin in CIRCUIT.inner_nodes]
    deck += [".control", "set num_threads=1", "set wr_singlescale", "set numdgt=15"]
    for own in sets:
        deck.append("destroy all")
        deck += [f"alter {name(e)}{' gain' * (name(e)[0] == 'G')} = {own[e.name]!r}" for e in CIRCUIT.elements]
        deck.append(f"sp lin {len(FREQUENCY)} {FREQUENCY[0]} {FREQUENCY[-1]}")
    deck += ["wrdata out " + " ".join(f"S_{i}_{j}" for i in range(1, 5) for j in range(1, 5)), "quit", ".endc", ".end"]
    with TemporaryDirectory() as folder:
        Path(folder, "deck.cir").write_text("\n".join(deck) + "\n")
        seconds = process(["ngspice", "-b", "-n", "deck.cir"], Path(folder)).seconds
        return seconds, np.loadtxt(Path(folder, "out"))[:, 1:].copy().view(complex).reshape(-1, 4, 4)


def _stamp(element: Element, values: Mapping[str, Real | float], nodes: list[str]) -> Complex:
    """Its admittance matrix among these nodes, ``[..., frequency, node, node]``."""
    value = np.asarray(values[element.name])[..., None] + 0j * FREQUENCY
    y = 1 / value if isinstance(element, Resistor) else value
    y = y * 2j * np.pi * FREQUENCY if isinstance(element, Capacitor) else y
    flow, control = ([(node == a) - (node == b) for node in nodes] for a, b in element.stamps[0])
    return y[..., None, None] * np.outer(flow, control)


def _in_scikit_rf(values: dict[str, float]) -> Complex:
    band = skrf.Frequency.from_f(FREQUENCY, unit="Hz")
    joints = {pin: [(SkrfCircuit.Port(band, f"port_{pin}", Z0), 0)] for pin in CIRCUIT.ports}
    for element in CIRCUIT.elements:
        network = skrf.Network(
            frequency=band, s=skrf.network.y2s(_stamp(element, values, list(element.nodes)), Z0), name=element.name
        )
        for port, node in enumerate(element.nodes):
            joints.setdefault(node, []).append((network, port))
    return SkrfCircuit(list(joints.values())).s_external


def _dense(values: Mapping[str, Real]) -> Complex:
    nodes, ports = [*CIRCUIT.ports, *CIRCUIT.inner_nodes], len(CIRCUIT.ports)
    y = np.zeros((_SETS, len(FREQUENCY), len(nodes), len(nodes)), complex)
    y[..., range(ports), range(ports)] = 1 / Z0
    for element in CIRCUIT.elements:
        own = np.array([nodes.index(node) for node in element.nodes])
        y[..., own[:, None], own] += _stamp(element, values, list(element.nodes))
    return 2 / Z0 * np.linalg.inv(y)[..., :ports, :ports] - np.eye(ports)
