"""Draws the manual's plots of data against model: ``python -m validation.agreement``."""

from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from rfmodel.arrays import Complex, Real
from rfmodel.extraction.results import Comparison
from validation.output import panels
from validation.runner import data_folder
from validation.sets import extracted

IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"

Bias = tuple[float, float]
"""vgs and vds."""


class Plot(NamedTuple):
    recipe: str
    """From the folder of the reference sets."""
    origin: Literal["measured", "simulated"]
    device: str
    bias: Bias | None = None

    @property
    def image(self) -> str:
        stem = self.recipe.removesuffix(".toml").removesuffix("/recipe")
        return f"fit-{stem.replace('/', '-')}.png"


PLOTS = (
    Plot("hemt-78/recipe.toml", "measured", "low-voltage HEMT"),
    Plot("hemt-79/recipe.toml", "measured", "high-voltage HEMT"),
    Plot("ldmos/recipe.toml", "measured", "LDMOS in its fixture"),
    Plot("gan-60ghz/recipe.toml", "measured", "GaN HEMT"),
    Plot("gan-110ghz/recipe.toml", "measured", "GaN HEMT"),
    Plot("sg13g2/recipe.toml", "simulated", "130 nm NMOS", (0.8, 1.2)),
    Plot("sky130/recipe.toml", "simulated", "150 nm NMOS"),
)

_ENTRIES = {"S11": (0, 0), "S22": (1, 1), "S21": (1, 0), "S12": (0, 1)}
_COLOURS = {"S11": "#0072b2", "S22": "#d55e00", "S21": "#009e73", "S12": "#aa4499"}
_SMITH_GRID = (0.2, 0.5, 1.0, 2.0, 5.0)  # normalised resistances and reactances
_PALETTE = 64  # colours enough for smooth lines, in a third of the bytes


def agreement(recipe: Path, bias: Bias | None, title: str) -> Figure:
    """The recipe's fit beside its de-embedded data, at the nearest bias, or with None at the one that fits worst."""
    fitted = extracted(recipe)
    card = fitted.card
    comparison = _chosen(fitted.comparisons[card.devices.index(card.default_device)], bias)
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
        return max(comparisons, key=lambda own: own.error)
    distances = np.array([(own.measurement.vgs, own.measurement.vds) for own in comparisons], float) - bias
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
    panel.plot(*data, "o", markersize=3.5, markeredgewidth=0, alpha=0.45, color=colour)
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


def save_small(figure: Figure, path: Path) -> None:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(_PALETTE, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    if (data := data_folder()) is None:
        print("The manual's plots stay as they are: name the folder of the reference sets in RFMODEL_DATA.")
        return
    for plot in PLOTS:
        figure = agreement(data / plot.recipe, plot.bias, f"{plot.origin.capitalize()} {plot.device}")
        save_small(figure, IMAGES / plot.image)
    print(f"wrote {len(PLOTS)} plots in {IMAGES}")


if __name__ == "__main__":
    main()
