"""What the card is fitted to: one device's biases, its drain current, and its small-signal circuit."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.interface import NoCard, NotApplicable
from rfmodel.cards.table.gate import GateDiode, fit_gate
from rfmodel.circuit import s_parameters
from rfmodel.measurement.parameters import s_to_y

CLEAR_OF_NOISE = 3
"""A value counts as measured from this many times its noise."""
_FREQUENCIES, _MOST_SPOTS = 8, 3
_NEAR_DC = 1e-9  # of the top of the band
_REVERSED_DISTRUST = 10.0
_ON_A_LINE = 0.95  # a correlation of vgs and vds above which the biases are one slanting sweep
_SAME_LEVEL = 1e-3  # of the range


@dataclass(frozen=True, eq=False)
class Samples:
    """Voltages and currents are those of an n-type device: the measured ones times ``polarity``."""

    polarity: int
    vgs: Real
    vds: Real
    current: Real
    current_noise: Real
    """How far offsets, noise and gate leakage may have moved each current."""
    values: Mapping[str, Real]
    slopes: Real
    """``[2, bias]``: gm and gds at the pins, as the small-signal circuit has them at low frequency."""
    frequency: Real
    s: Complex
    in_band: Mask
    """``[bias, frequency]``: whether that bias was measured there."""
    gate: GateDiode | None
    """Its share of the drain's current is not in ``current``."""
    numbers: Index
    """Of these biases among the device's."""

    @property
    def settings(self) -> tuple[Real, Real]:
        """The distinct gate voltages, and the distinct sizes of vds from zero on."""
        return np.unique(levels(self.vgs)), np.unique(np.append(levels(np.abs(self.vds)), 0))

    def spacing(self, drive: Real) -> Real:
        """What an axis over these drives is spaced like. Cold biases far outside the others share one step."""
        gates, active = self.settings[0], np.unique(levels(self.vgs[self.vds != 0]))
        if len(active) == len(gates):
            return gates
        return np.unique([drive.min(), *active[(active > drive.min()) & (active < drive.max())], drive.max()])

    @property
    def input_capacitance(self) -> float:
        """A typical one, with the drain shorted: the median of |Y11| / ω at the lowest frequency."""
        return float(np.median(np.abs(s_to_y(self.s[:, 0])[:, 0, 0]))) / (2 * np.pi * self.frequency[0])

    @property
    def distrust(self) -> Real:
        """Where both signs of vds were measured and the device is not symmetric, the positive one prevails."""
        return np.where(self.vds < 0, _REVERSED_DISTRUST, 1.0)


def samples_of(card: FittedCard) -> Samples:
    """Of the default size. The current must be known over an area of biases."""
    if card.circuit.blocks:
        raise NotApplicable(f"the {card.model} model's own netlist finds its bias")
    device = card.default_device
    known = np.isfinite([device.vgs, device.vds, device.drain_current]).all(axis=0)
    vgs, vds, current = device.vgs[known], device.vds[known], device.drain_current[known]
    if len(vgs) < 4 or not current.any() or not _fill_an_area(gates := levels(vgs), drains := levels(vds)):
        raise NotApplicable("the measurements hold no drain current over a grid of vgs and vds")
    vds = np.where(np.abs(drains) < _SAME_LEVEL * np.ptp(vds), 0.0, vds)
    if len(np.unique(gates[vds != 0])) < 3 or len(np.unique(drains[vds != 0])) < 2:
        raise NoCard("it needs the drain current at three gate voltages and at two drain voltages besides 0 V")
    # Files differ in which way they count the current; a transistor takes power.
    current = current * np.sign(current @ vds)
    polarity = _polarity(vgs, vds, current)
    values = {
        name: np.broadcast_to(device.estimates[name].value if name in device.estimates else 0.0, known.shape)[known]
        for name in card.circuit.units
    }
    low, high = card.band
    frequency = np.linspace(max(low, high / 2 / _FREQUENCIES), high, _FREQUENCIES)
    lows, highs = device.band[:, known] if device.band.size else np.repeat([[low], [high]], known.sum(), axis=1)
    frequency = np.unique([*frequency, *np.unique(lows[lows == highs])[:_MOST_SPOTS]])
    in_band = (frequency >= lows[:, None]) & (frequency <= highs[:, None])
    s = s_parameters(card.circuit.seen_from("g", "d"), values, np.append(near_dc(high), frequency))
    vgs, vds, current = polarity * vgs + 0.0, polarity * vds + 0.0, polarity * current
    gate = fit_gate(vgs, vds, device.gate_current[known], np.abs(current).max()) if device.gate_current.size else None
    current, noise = _without_offset(vgs, vds, current + (gate(vgs - vds, 1) if gate else 0))
    if not (current * np.sign(vds) > CLEAR_OF_NOISE * noise).any():
        raise NoCard("the drain current is no greater than what was measured at vds = 0")
    return Samples(
        polarity,
        vgs,
        vds,
        current,
        noise,
        values,
        gm_and_gds(s[:, 0]),
        frequency,
        s[:, 1:],
        in_band,
        gate,
        np.flatnonzero(known),
    )


def near_dc(top: float) -> Real:
    """One frequency, so far below the ``top`` of the band that no capacitance matters."""
    return np.array([top * _NEAR_DC])


def gm_and_gds(s: Complex) -> Real:
    """``[2, bias]``: Re Y21 and Re Y22, from S ``[bias, port, port]`` at `near_dc`."""
    return s_to_y(s)[:, 1].real.T


def levels(volts: Real) -> Real:
    """Voltages that were read back scatter around their setting. This gives all of one setting the same value."""
    distinct, which = np.unique(volts, return_inverse=True)
    gaps = np.diff(distinct)
    apart = gaps > min(_SAME_LEVEL * np.ptp(volts), gaps.max(initial=0) / 10)
    setting = np.append(0, apart.cumsum())
    return (np.bincount(setting, distinct) / np.bincount(setting))[setting[which]]


def _fill_an_area(vgs: Real, vds: Real) -> bool:
    """Not one sweep, nor two that cross."""
    aside = np.ones(len(vgs), bool)
    for volts in (vgs, vds):
        distinct, counts = np.unique(volts, return_counts=True)
        aside &= volts != distinct[counts.argmax()]
    return bool(aside.sum() >= len(vgs) / 4 and abs(np.corrcoef(vgs, vds)[0, 1]) < _ON_A_LINE)


def _polarity(vgs: Real, vds: Real, current: Real) -> int:
    """Whether the conductance rises with vgs, at a given vds."""
    biased = vds != 0
    plane = np.stack([vgs, vds, np.ones_like(vgs)], axis=1)[biased]
    return 1 if np.linalg.lstsq(plane, current[biased] / vds[biased])[0][0] >= 0 else -1


def _without_offset(vgs: Real, vds: Real, current: Real) -> tuple[Real, Real]:
    """At vds = 0 the channel carries nothing: what shows is the meter's offset, and further up the gate's leakage."""
    noise = np.full(len(vgs), 1e-9 * np.abs(current).max())
    if (cold := vds == 0).any():
        is_off = cold & (vgs <= np.quantile(vgs[cold], 0.25))
        current = current - np.median(current[is_off])
        order = np.argsort(vgs[cold])
        stray = np.abs(current[cold][order])
        # What flows at a conducting gate falls away exponentially below it.
        leakage = np.exp(np.interp(vgs, vgs[cold][order], np.log(stray + noise[0])))
        meter_noise = 1.5 * np.median(np.abs(current[is_off]))  # the median of |x| is two thirds of a normal sigma
        noise = np.hypot(noise, np.maximum(leakage, meter_noise))
    if (backwards := current * vds < 0).any():
        noise = np.maximum(noise, 1.5 * np.median(np.abs(current[backwards])))
    return current, noise
