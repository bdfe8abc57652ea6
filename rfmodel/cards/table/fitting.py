"""From a card to its large-signal card."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.interface import NoCard
from rfmodel.cards.table.channel import Charges, Folding
from rfmodel.cards.table.charge_tables import junction_charge
from rfmodel.cards.table.charges import ChargeFit
from rfmodel.cards.table.current import CurrentFit
from rfmodel.cards.table.dispersion import relaxation_times
from rfmodel.cards.table.model import Conduction, LargeSignal
from rfmodel.cards.table.network import Network
from rfmodel.cards.table.noise import fit_noise
from rfmodel.cards.table.samples import Samples, levels, near_dc, samples_of
from rfmodel.cards.table.scoring import Scorer, misfit
from rfmodel.cards.table.splitting import Split, split
from rfmodel.circuit import GROUND, Capacitor
from rfmodel.extraction.results import Comparison
from rfmodel.messages import Notice, listing, note, warning
from rfmodel.scoring.currents import COUNTS_FROM
from rfmodel.units import engineering

_SERIES_SHARE = 0.9  # of the least on-resistance
_CLEARLY_BETTER = 0.8  # of the first try's error
_LARGE_STEP = 20  # the ratio of the currents at neighbouring gate voltages


def large_signal_of(card: FittedCard, measured: Sequence[Comparison] = ()) -> LargeSignal:
    """Raises `NoCard` if the data give none. With the ``measured`` S-parameters, it is scored against those."""
    samples = samples_of(card)
    try:
        return _fitted(card, samples, measured)
    except NoCard:
        raise
    except (ValueError, ArithmeticError):  # what numpy and scipy raise for singular or infinite equations
        raise NoCard("the measured biases and currents do not determine one") from None


def _fitted(card: FittedCard, samples: Samples, measured: Sequence[Comparison]) -> LargeSignal:
    parts = split(card.circuit, samples.values)
    parts.check()
    network, notices = _below_on_resistance(parts.network, samples)
    folding = Folding(_rounding(samples), parts.body_effect(samples.values, near_dc(card.band[1])))
    volts = network.voltages(samples.vgs, samples.vds, samples.current)
    across = {e: volts[e.a] - volts[e.b] for e in network.junctions if not _hangs_on_ground(network, e)}
    network = network.with_junctions([e.name for e, bias in across.items() if np.ptp(bias) > folding.rounding])
    junctions = {e.name: junction_charge(across[e], e.value(samples.values)) for e in network.junctions}

    current_fit = CurrentFit(samples, network, folding)
    conduction = Conduction(network, current_fit.result(), junctions, samples.gate)
    times = relaxation_times(samples, conduction, parts, card.band[0])
    charge_fit = _best_charges(samples, conduction, parts, times)

    def trial(held_out: Mask) -> LargeSignal:
        return _model(
            samples, *charge_fit.without(held_out, replace(conduction, current=current_fit.without(held_out)))
        )

    model = _model(samples, *charge_fit.result())
    scores = Scorer(card, samples, measured).scores(model, trial)
    notices += [*_changed_elements(samples, network, model.conduction.network), *_coarse_steps(samples)]
    if card.is_family:
        notices.append(note(f"the large-signal card has no scaling rules: it is that of {card.default_device.label}"))
    noisy = replace(model.conduction.current, log_noise=fit_noise(samples, network, conduction.current))
    conduction = replace(model.conduction, current=noisy)
    return replace(model, conduction=conduction, notices=tuple(notices), scores=tuple(scores))


def _model(samples: Samples, conduction: Conduction, charges: Charges) -> LargeSignal:
    vgs_range, vds_range = (_range(samples.polarity * volts) for volts in (samples.vgs, samples.vds))
    capacitance = float(f"{samples.input_capacitance:.0e}")
    return LargeSignal(samples.polarity, conduction, charges, vgs_range, vds_range, capacitance)


def _best_charges(samples: Samples, conduction: Conduction, parts: Split, times: Sequence[float]) -> ChargeFit:
    """Inside the network as it was extracted, unless that fits clearly worse than with smaller capacitors.

    A small-signal fit can offset too large a pad with a negative capacitance in the channel. The tables cannot.
    """
    network = conduction.network
    first = ChargeFit(samples, conduction, parts.gate_resistance, times)
    pins = {node: tie.pin for node, tie in network.ties.items() if tie.pin != "b"}
    shunts = {
        e.parameter: None
        for e in network.fixed
        if isinstance(e, Capacitor) and pins.keys() >= {e.a, e.b} and network.values.get(e.parameter, 0) > 0
    }
    is_offset = any(np.median(e.value(samples.values)) < 0 for e in parts.channel if isinstance(e, Capacitor))
    if not (shunts and is_offset):
        return first
    error = misfit(_model(samples, *first.result()), samples).mean()
    second = ChargeFit(samples, conduction, parts.gate_resistance, times, list(shunts))
    return second if misfit(_model(samples, *second.result()), samples).mean() < _CLEARLY_BETTER * error else first


def _hangs_on_ground(network: Network, capacitor: Capacitor) -> bool:
    """Its voltage would change with the source's, which no measurement shows."""
    return any(network.ties[node].pin == GROUND for node in capacitor.nodes)


def _rounding(samples: Samples) -> float:
    """A quarter of the first step in vds, so that no measured bias is blurred; within 0.5 to 2.5 % of the greatest."""
    _, drains = samples.settings
    first, greatest = drains[1], drains[-1]
    return float(f"{np.clip(first / 4, greatest / 200, greatest / 40):.2g}")


def _range(volts: Real) -> tuple[float, float]:
    """Adding zero turns -0.0 into 0.0."""
    return float(volts.min()) + 0.0, float(volts.max()) + 0.0


def _below_on_resistance(network: Network, samples: Samples) -> tuple[Network, list[Notice]]:
    """Series resistances that take up the whole of vds would leave the channel a negative one."""
    flowing = samples.vds != 0
    most = float(np.max(samples.current[flowing] / samples.vds[flowing]))
    if (share := most * sum(network.series)) <= _SERIES_SHARE:
        return network, []
    text = (
        f"the series resistances, {sum(network.series):.3g} ohm, leave no room for a channel in the measured "
        f"on-resistance of {1 / most:.3g} ohm, so the large-signal card has {_SERIES_SHARE / most:.3g} ohm"
    )
    return network.with_series_scaled(_SERIES_SHARE / share), [note(text)]


def _changed_elements(samples: Samples, extracted: Network, network: Network) -> Iterator[Notice]:
    """Where the network is not the small-signal card's."""
    shrunk = [
        f"{name} is {engineering(value, 'F', 3)} in place of {engineering(extracted.values[name], 'F', 3)}"
        for name, value in network.values.items()
        if not np.isclose(value, extracted.values[name], rtol=0.01, atol=0)
    ]
    if shrunk:
        yield note(
            f"in the large-signal card {listing(shrunk, most=6)}, so that its channel needs no negative capacitance"
        )
    names = dict.fromkeys(name for e in network.fixed if not isinstance(e, Capacitor) for name in e.units)
    if held := [name for name in names if np.ptp(samples.values[name]) > 0]:
        yield note(f"the large-signal card holds {listing(held, most=6)} at the median over the biases")


def _coarse_steps(samples: Samples) -> list[Notice]:
    """Where the grid is too coarse for the current between its biases to be known."""
    notices = []
    _, drains = samples.settings
    if drains[1] > drains[-1] / 4:
        text = f"no current was measured between vds = 0 and {samples.polarity * drains[1]:g} V"
        notices.append(warning(f"{text}, so the knee of the large-signal card is a guess"))
    gates, which = np.unique(levels(samples.vgs), return_inverse=True)
    most = np.zeros(len(gates))
    np.maximum.at(most, which, samples.current)
    jumps = (most[1:] >= COUNTS_FROM * most.max()) & (most[1:] > _LARGE_STEP * most[:-1])
    if jumps.any():
        k = jumps.argmax()
        low, high = samples.polarity * gates[k : k + 2] + 0.0
        text = f"the current grows more than {_LARGE_STEP} times between vgs = {low:g} V and {high:g} V"
        notices.append(note(f"{text}, so the large-signal card may be tens of percent off there; measure finer steps"))
    return notices
