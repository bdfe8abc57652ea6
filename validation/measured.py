"""Measured RF transistors: the error in S at the fitted biases, and at drain voltages that the fit never saw."""

from collections import Counter
from pathlib import Path

import rfmodel
from rfmodel.extraction.dc_biases import zero_gm_bias, ztc_bias
from rfmodel.scoring.scores import COMPARED, FITTED, LEFT_OUT
from rfmodel.workflow.fitter import Fit
from validation.agreement import agreement
from validation.output import mean_and_worst, save, section, table
from validation.sets import extracted
from validation.workspace import keys_of, workspace, write_recipe

TITLE = "Measured RF transistors"
SETS = ("hemt-78", "hemt-79", "ldmos", "gan-60ghz", "gan-110ghz", "noisy-die", "nmos-dc")
DEVICES = {
    "hemt-78": "low-voltage HEMT",
    "hemt-79": "high-voltage HEMT",
    "ldmos": "LDMOS in its fixture",
    "ldmos-5ghz": "LDMOS to 5 GHz",
    "gan-60ghz": "GaN HEMT",
    "gan-110ghz": "GaN HEMT",
    "gan-110ghz-sweep": "GaN HEMT, swept at 10 GHz",
    "noisy-die": "die with noise parameters",
}
"""By the name of the recipe."""
_THINNED = ("hemt-78", "hemt-79", "ldmos-5ghz")
_PLOTTED = ("hemt-78", "hemt-79", "ldmos", "gan-60ghz", "gan-110ghz")
FIT_COLUMNS = (
    "Biases",
    "Up to (GHz)",
    *(f"{on}, {of} (%)" for on in ("Fitted", "Cross-validation") for of in ("mean", "worst")),
    "Verdict",
)


def run(data: Path, output: Path) -> str:
    folder = workspace(data, output)
    fits = {name: extracted(folder / f"{name}.toml") for name in DEVICES}
    noise, _ = mean_and_worst(rfmodel.Card(fits["noisy-die"].card).scores, "nfmin", FITTED)
    thinned = [[f"`{name}`", *without_every_second_vds(folder / f"{name}.toml", fits[name])] for name in _THINNED]
    captions = {name: f"Measured {DEVICES[name]}" for name in _PLOTTED}
    return section(
        TITLE,
        "Measured data. All are fitted with `fet`, no start values, and the parasitics that the data chose.",
        table(["Recipe", "Device", *FIT_COLUMNS], ([f"`{n}`", DEVICES[n], *fit_cells(fit)] for n, fit in fits.items())),
        f"The mean error in NFmin of `noisy-die` is {noise} dB.",
        "Fitted again without every second drain voltage, and compared at those:",
        table(["Recipe", "vds left out (V)", "Mean (%)", "Worst (%)"], thinned),
        *(save(agreement(fits[name], caption), output, f"fit-{name}", caption) for name, caption in captions.items()),
        *_dc_biases(data),
    )


def fit_cells(fit: Fit) -> list[object]:
    """For `FIT_COLUMNS`."""
    card = rfmodel.Card(fit.card)
    errors = [cell for on in (FITTED, LEFT_OUT) for cell in mean_and_worst(card.scores, "s", on)]
    assert fit.card.band is not None
    return [len(card.fit_errors), f"{fit.card.band[1] / 1e9:.3g}", *errors, card.verdict.partition(":")[0]]


def without_every_second_vds(recipe: Path, whole: Fit) -> list[str]:
    """The voltages that were left out, and the mean and worst error there. Both ends of the sweep stay in the fit."""
    keys = keys_of(recipe)
    (sweep,) = keys["measurement"]
    levels = Counter(sorted(whole.card.default_device.vds.tolist()))
    # Cold biases at gate voltages of their own are no line of the grid, and a card does not interpolate towards them.
    grid = [vds for vds, count in levels.items() if count == max(levels.values())]
    left_out = grid[1:-1:2]

    def variant(suffix: str, voltages: list[float]) -> Path:
        measurements = [sweep | {"vds": vds} for vds in voltages]
        return write_recipe(recipe.with_stem(f"{recipe.stem}-{suffix}"), keys | {"measurement": measurements})

    fit = extracted(variant("thinned", [vds for vds in levels if vds not in left_out]))
    scores = rfmodel.compare(variant("left-out", left_out), rfmodel.Card(fit.card)).scores
    return [", ".join(f"{vds:g}" for vds in left_out), *mean_and_worst(scores, "s", COMPARED)]


def _dc_biases(data: Path) -> list[str]:
    curves = sorted((data / "nmos-dc").glob("*.mdm"))
    return [
        "The zero-gm bias of a measured 130 nm NMOS (`nmos-dc`):",
        table(["File", "vgs (V)"], ((path.name, zero_gm_bias(path).vgs) for path in curves)),
        f"At vds = 1.2 V, its zero-temperature-coefficient bias is {ztc_bias(curves, 1.2).vgs:.3f} V.",
    ]
