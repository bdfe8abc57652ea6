"""From a card to its large-signal card."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.interface import NoCard
from rfmodel.cards.table.accuracy import accuracy, coarse_steps
from rfmodel.cards.table.charges import fit_charges, junction_charge
from rfmodel.cards.table.current import fit_current
from rfmodel.cards.table.dispersion import relaxation_times
from rfmodel.cards.table.model import Conduction, LargeSignal
from rfmodel.cards.table.network import Network, network_of
from rfmodel.cards.table.noise import fit_noise
from rfmodel.cards.table.samples import Samples, samples_of
from rfmodel.extraction.results import Comparison
from rfmodel.messages import Notice, note

_SERIES_SHARE = 0.9  # of the least on-resistance


def large_signal_of(card: FittedCard, measured: Sequence[Comparison] = ()) -> LargeSignal:
    """Raises `NoCard` if the data give none. With the ``measured`` S-parameters, it is judged against those."""
    samples = samples_of(card)
    try:
        return _fitted(card, samples, measured)
    except NoCard:
        raise
    except (ValueError, ArithmeticError):  # what numpy and scipy raise for singular or infinite equations
        raise NoCard("the measured biases and currents do not determine one") from None


def _fitted(card: FittedCard, samples: Samples, measured: Sequence[Comparison]) -> LargeSignal:
    network, gate_resistance = network_of(card.circuit, samples.values)
    network, notices = _below_on_resistance(network, samples)
    rounding = _rounding(samples)
    volts = network.voltages(samples.vgs, samples.vds, samples.current)
    across = {e: volts[e.a] - volts[e.b] for e in network.junctions}
    network = network.with_junctions([e.name for e in network.junctions if np.ptp(across[e]) > rounding])
    junctions = {e.name: junction_charge(across[e], e.value(samples.values)) for e in network.junctions}
    whole, without = (
        Conduction(network, own, junctions, samples.gate) for own in fit_current(samples, network, rounding)
    )
    fits = fit_charges(samples, (whole, without), gate_resistance, relaxation_times(samples, whole, card.band[0]))
    vgs_range, vds_range = (_range(samples.polarity * volts) for volts in (samples.vgs, samples.vds))
    capacitance = float(f"{samples.input_capacitance:.0e}")
    model, spared = (LargeSignal(samples.polarity, *fit, vgs_range, vds_range, capacitance) for fit in fits)
    notices += accuracy(model, spared, samples, measured) + coarse_steps(samples)
    noisy = replace(model.conduction.current, log_noise=fit_noise(samples, network, whole.current))
    model = replace(model, conduction=replace(model.conduction, current=noisy))
    if card.is_family:
        notices.append(note(f"the large-signal card has no size law: it is that of {card.default_device.label}"))
    return replace(model, notices=tuple(notices))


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
