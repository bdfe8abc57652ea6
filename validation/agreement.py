"""The manual's plots of S-parameters: data against model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from rfmodel.arrays import Complex, Real
from rfmodel.extraction.results import Comparison
from rfmodel.workflow.fitter import Fit
from validation.output import panels

Bias = tuple[float, float]
"""vgs and vds."""

_ENTRIES = {"S11": (0, 0), "S22": (1, 1), "S21": (1, 0), "S12": (0, 1)}
_COLOURS = {"S11": "#0072b2", "S22": "#d55e00", "S21": "#009e73", "S12": "#aa4499"}
_SMITH_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)  # normalised resistances and reactances


def agreement(fit: Fit, title: str, bias: Bias | None = None) -> Figure:
    """A fit beside its de-embedded data, at the nearest bias, or else at the one that fits worst."""
    card = fit.card
    comparison = _chosen(fit.comparisons[card.devices.index(card.default_device)], bias)
    m, used = comparison.measurement, comparison.used

    figure, (smith, polar, reflection, transmission) = panels(2, 2)
    for name, (i, j) in _ENTRIES.items():
        data, model = m.s[:, i, j], comparison.modelled[:, i, j]
        chart, magnitude = (smith, reflection) if i == j else (polar, transmission)
        factor = _magnification(m.s[used]) if name == "S12" else 1
        label = name if factor == 1 else f"{factor} x {name}"
        _trace(chart, _plane(factor * data[used]), _plane(factor * model), label, _COLOURS[name])
        decibels = _decibels(m.frequency, data)
        _trace(magnitude, decibels[:, used], _decibels(m.frequency, model), name, _COLOURS[name])
        magnitude.plot(*decibels[:, ~used], "x", color="red")
    _smith_grid(smith)
    polar.set_aspect("equal", adjustable="datalim")
    polar.set(xlabel="real part", ylabel="imaginary part")
    for panel in (reflection, transmission):
        panel.set(xlabel="frequency (GHz)", ylabel="magnitude (dB)")
    for panel in (polar, reflection, transmission):
        panel.legend(fontsize="small")
    smith.legend(fontsize="small", loc="upper left")

    place = f" at vgs = {m.vgs:g} V, vds = {m.vds:g} V" if np.isfinite(np.array([m.vgs, m.vds], float)).all() else ""
    figure.suptitle(f"{title}{place}\ndots: data; lines: the {card.model} model; fit error {comparison.error:.2f} %")
    return figure


def _chosen(comparisons: tuple[Comparison, ...], bias: Bias | None) -> Comparison:
    if bias is None:
        return max(comparisons, key=lambda comparison: comparison.error)
    distances = np.array([(c.measurement.vgs, c.measurement.vds) for c in comparisons], float) - bias
    return comparisons[np.nanargmin(np.hypot(*distances.T))]


def _magnification(s: Complex) -> int:
    """The power of ten that lets S12 be seen beside S21."""
    ratio = abs(s[:, 1, 0]).max() / abs(s[:, 0, 1]).max()
    return 10 ** max(0, int(np.log10(ratio)))


def _plane(s: Complex) -> Real:
    return np.array([s.real, s.imag])


def _decibels(frequency: Real, s: Complex) -> Real:
    return np.array([frequency / 1e9, 20 * np.log10(abs(s))])


def _trace(panel: Axes, data: Real, model: Real, label: str, colour: str) -> None:
    tint = 0.6 + 0.4 * np.array(to_rgb(colour))  # opaque, since dense transparent dots would hide the line
    panel.plot(*data, "o", markersize=4.5, markeredgewidth=0, color=tint, zorder=1.8)
    panel.plot(*model, linewidth=1.2, color=colour, label=label)


def _smith_grid(panel: Axes) -> None:
    """Lines of constant resistance and of constant reactance, through Γ = (z - 1) / (z + 1)."""
    sweep = np.tan(np.linspace(0, np.pi / 2, 200))
    resistances = [r + 1j * sweep for r in (0, *_SMITH_GRID)]
    reactances = [sweep + 1j * x for x in (0, *_SMITH_GRID)]
    for z in (*resistances, *reactances):
        for half in (z, z.conj()):
            panel.plot(*_plane((half - 1) / (half + 1)), color="0.8", linewidth=0.6, zorder=0)
    panel.set_aspect("equal", adjustable="datalim")
    panel.set_axis_off()
