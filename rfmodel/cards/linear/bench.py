"""The biases, sizes and terminations at which a linear card's netlists are tried."""

from itertools import product

import numpy as np

from rfmodel.arrays import Z0
from rfmodel.cards.fitted.bench_points import Parameters, coverage, measured_points, spread
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.circuit import COMMON_SOURCE, PINS
from rfmodel.simulators.bench import Bench, Sweep, Trial

_MOST_CHARACTERS = 20e6
"""ngspice reads the whole netlist again for each instance, at some 10 million characters a second."""
_MOST_ELEMENTS = 12_000
_NOISE_BIASES = 4


def bench_for(card: FittedCard, netlist_length: int, copies: int = 1) -> tuple[Bench, str]:
    """The bench, and how much of the measurement it covers."""
    measured, probes = measured_points(card), probing_points(card)
    affordable = min(_MOST_CHARACTERS / max(netlist_length, 1), _MOST_ELEMENTS / len(lumped(card).circuit.elements))
    chosen = spread(measured, max(int(affordable), 8))
    trials = [Trial(point, card.ports) for point in chosen]
    trials += [Trial(point, ports) for point, ports in product(probes, (PINS, COMMON_SOURCE))]
    trials.append(Trial({}, PINS, copies=copies))
    noisy = [*spread(measured, _NOISE_BIASES), *probes[2:-2][:1]] if card.has_channel_noise else []
    noise_trials = [Trial(point, COMMON_SOURCE, source) for point, source in product(noisy, _sources(card))]
    noise_trials += [Trial({}, COMMON_SOURCE, copies=copies)] if noisy else []
    return Bench(card.name, tuple(trials), tuple(noise_trials), Sweep.over(card.band)), coverage(chosen, measured)


def probing_points(card: FittedCard) -> list[Parameters]:
    """The defaults, no pads, places between the measured ones, and two beyond opposite corners."""
    measured = measured_points(card)
    table = np.array([list(point.values()) for point in measured])
    low, high = table.min(axis=0), table.max(axis=0)
    between = np.random.default_rng(0).uniform(low, high, (4 if len(measured) > 1 else 0, len(low)))
    margin = np.concatenate([[0.5, 0.5], low[2:] / 2])
    places = np.vstack([between, low - margin, high + margin])
    return [{}, {"pads": 0}, *(dict(zip(measured[0], place, strict=True)) for place in places.tolist())]


def _sources(card: FittedCard) -> list[tuple[float, float]]:
    """Admittances on no one circle, so that together they fix the four noise parameters."""
    capacitance = 1 / (2 * np.pi * card.band[1] * Z0)
    return [(1 / Z0, 0.0), (0.2 / Z0, 0.0), (4 / Z0, 0.0), (1 / Z0, capacitance), (0.5 / Z0, capacitance / 3)]
