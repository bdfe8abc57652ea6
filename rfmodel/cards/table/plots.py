"""The large-signal card's own plots: its curves beside the measured ones, and an amplifier against drive."""

import numpy as np

from rfmodel.arrays import Z0
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.laws.spline import Spline
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.samples import levels
from rfmodel.plots import Gallery, Panel, Trace

_CURVES, _POINTS, _PHASES = 8, 41, 32
_QUIESCENT = 0.2  # of the greatest current: class AB


def gallery(card: FittedCard, model: LargeSignal) -> Gallery:
    device, sign = card.default_device, model.polarity
    known = np.isfinite([device.vgs, device.vds, device.drain_current]).all(axis=0)
    volts, current = (device.vgs[known], device.vds[known]), device.drain_current[known]
    current = current * np.sign(current @ volts[1])
    panels = []
    for swept, title, axis in ((1, "Output curves", "Vds (V)"), (0, "Transfer curves", "Vgs (V)")):
        held = levels(volts[1 - swept])
        settings = np.unique(held)[:: -len(np.unique(held)) // _CURVES]
        low, high = np.sort(
            [0 if swept else volts[0][(sign * volts[0]).argmin()], volts[swept][(sign * volts[swept]).argmax()]]
        )
        x = np.linspace(low - (sign < 0) * (high - low) / 4, high + (sign > 0) * (high - low) / 4, _POINTS)
        grids = np.repeat(settings, _POINTS), np.tile(x, len(settings))
        modelled = model.drain_current(*(grids if swept else grids[::-1])).reshape(len(settings), -1)
        traces = []
        for setting, curve in zip(settings, modelled, strict=True):
            name, rows = f"{'vgs' if swept else 'vds'} {setting:.3g} V", held == setting
            traces += [Trace(volts[swept][rows], current[rows], name, True), Trace(x, curve, name)]
        panels.append(Panel(title, "A", axis, traces))
    text, more = _amplifier(model)
    return Gallery(
        "Large-signal card", f"Its curves go a quarter beyond the measured range. {text}", {"": [*panels, *more]}
    )


def _amplifier(model: LargeSignal) -> tuple[str, list[Panel]]:
    """With a choke and a resistive load R, vds = supply - R (Id - mean Id). The slow states stay at the bias."""
    conduction = model.conduction
    (low, high), supply = sorted(model.polarity * np.array(model.vgs_range)), 0.6 * float(np.abs(model.vds_range).max())
    gates = np.linspace(low, high, _POINTS)
    transfer = np.maximum.accumulate(conduction.drain_current(gates, np.full(_POINTS, supply)))
    idle = max(_QUIESCENT * transfer[-1], transfer[0])
    bias, load = float(np.interp(idle, transfer, gates)), float(f"{1.6 * supply / transfer[-1]:.2g}")
    swing = 1.2 * (high - bias)
    axes = bias + swing * np.linspace(-1, 1, _POINTS), supply * np.linspace(-0.1, 3, _POINTS)
    rest = conduction.network.controls(np.array([bias]), np.array([supply]), np.array([idle]))[:2]
    vgs, vds = (grid.ravel() for grid in np.meshgrid(*axes, indexing="ij"))
    table = conduction.drain_current(vgs, vds, rest)
    amplitudes, wave = swing * np.geomspace(0.1, 1, 12), np.cos(2 * np.pi * np.arange(_PHASES) / _PHASES)
    spline = Spline(tuple(axes[0].tolist()))
    curves = spline.weights((bias + np.outer(amplitudes, wave)).ravel()) @ spline.coefficients(
        table.reshape(_POINTS, -1)
    )
    crossing, mean = np.maximum.accumulate(axes[1] + load * curves, axis=1), np.full(len(amplitudes), idle)
    for _ in range(40):
        aims = np.repeat(supply + load * mean, _PHASES)
        current = np.array([np.interp(*row) for row in zip(aims, crossing, curves, strict=True)]).reshape(-1, _PHASES)
        mean = current.mean(axis=1)
    output, available = load * (2 * current @ wave / _PHASES) ** 2 / 2, amplitudes**2 / (8 * Z0)
    drive = 10 * np.log10(1e3 * available)
    text = (
        f"The amplifier has vgs = {model.polarity * bias:.3g} V, vds = {model.polarity * supply:.3g} V, a choke, a "
        f"load of {load:g} ohm and a 50 ohm source, at a frequency too low for its capacitances to matter."
    )
    figures = (
        ("Gain", "dB", 10 * np.log10(output / available)),
        ("Drain efficiency", "%", 100 * output / (supply * mean)),
    )
    return text, [
        Panel(title, unit, "available power (dBm)", [Trace(drive, values)]) for title, unit, values in figures
    ]
