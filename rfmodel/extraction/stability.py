"""A fit must not make a two-port unstable where it was measured to be unconditionally stable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real
from rfmodel.circuit import Values
from rfmodel.extraction.job import Group
from rfmodel.extraction.results import Comparison
from rfmodel.extraction.setup import Fitted
from rfmodel.fit import Dataset
from rfmodel.fit.glitches import running_median
from rfmodel.messages import Notice, counted, warning
from rfmodel.units import engineering

_CLEARLY_STABLE, _AIM, _TOLERANCE = 1.02, 1.01, 0.002  # in µ
_ALLOWED_RISE = 1.3  # of the fit error at a bias that is made stable
_STEP = 1e-7


def mu(s: Complex) -> Real:
    """(1 - |S11|²) / (|S22 - Δ S11*| + |S12 S21|), which is above one where no passive ports can make it oscillate.

    After Edwards and Sinsky (1992).
    """
    s11, s22, loop = s[..., 0, 0], s[..., 1, 1], s[..., 0, 1] * s[..., 1, 0]
    with np.errstate(all="ignore"):
        return np.nan_to_num((1 - np.abs(s11) ** 2) / (np.abs(s22 - (s11 * s22 - loop) * s11.conj()) + np.abs(loop)))


def _stable(measured: Complex, used: Mask) -> Mask:
    """``[measurement, frequency]``: by more than the scatter of its neighbours."""
    factor = mu(measured)
    smooth = running_median(factor, 2) if factor.shape[1] > 4 else factor
    return used & (np.minimum(factor, smooth) > _CLEARLY_STABLE)


@dataclass(frozen=True, eq=False)
class _Margin(Dataset):
    """µ in the place of S. It costs only where it is below what ``s`` holds."""

    def linearised(self, rows: Index, values: Values, names: Sequence[str], weight: Real) -> Complex:
        present = [name for name in names if name in self.circuit.units]
        s, slopes = self.derivatives(rows, values, present)
        factor = mu(s)
        short = factor < self.s[rows, :, 0, 0].real
        result = np.zeros((len(rows), len(names) + 1, *weight.shape[1:]), complex)
        for name, slope in zip(present, slopes, strict=True):
            step = _STEP / (np.abs(slope).max() + 1e-300)
            result[:, names.index(name), 0, 0] = short * (mu(s + step * slope) - factor) / step
        result[:, -1, 0, 0] = short * (factor - self.s[rows, :, 0, 0].real)
        return result * weight[:, None]

    def modelled(self, values: Values) -> Complex:
        return self.s


def kept_stable(fitted: Fitted, further: Sequence[Dataset] = ()) -> Fitted:
    """Fitted again with a limit on µ, if that is needed and costs little. ``further`` are its other datasets."""
    job = fitted.setup.job
    if len(job.terminals) != 2:
        return fitted
    margins = []
    for group, dataset in zip(job.groups, fitted.setup.datasets(), strict=True):
        stable, lost = _lost(group, fitted)
        if lost.any():
            aim = np.where(stable, _AIM, -1e3)[..., None, None].astype(complex)
            margin = _Margin(
                dataset.circuit, dataset.frequency, aim, dataset.bias, dataset.blocks, tolerance=_TOLERANCE
            )
            margins.append(margin.select(np.flatnonzero(lost.any(axis=1))))
    if not margins:
        return fitted
    limited = fitted.setup.fit([*further, *margins])
    allowed = (limited.comparisons[m].error < _ALLOWED_RISE * c.error + 0.1 for m, c in fitted.comparisons.items())
    return limited if all(allowed) else fitted


def _lost(group: Group, fitted: Fitted) -> tuple[Mask, Mask]:
    comparisons = [fitted.comparisons[m] for m in group.members]
    unstable = mu(np.array([c.modelled for c in comparisons])) < 1
    stable = _stable(group.s, np.array([c.used for c in comparisons]))
    return stable, stable & unstable


def stability_notices(comparisons: Sequence[Comparison]) -> Iterator[Notice]:
    suspects = [c for c in comparisons if c.measurement.ports == 2]
    lost = []
    for grid in {c.measurement.frequency.tobytes() for c in suspects}:
        on_grid = [c for c in suspects if c.measurement.frequency.tobytes() == grid]
        stable = _stable(np.array([c.measurement.s for c in on_grid]), np.array([c.used for c in on_grid]))
        margins = np.where(stable, mu(np.array([c.modelled for c in on_grid])), np.inf)
        lost += [
            (row.min(), c.bias, int(row.argmin()), c) for c, row in zip(on_grid, margins, strict=True) if row.min() < 1
        ]
    if lost:
        least, _, point, worst = min(lost, key=lambda entry: entry[:3])
        m = worst.measurement
        bias = f" and vgs = {m.vgs:g} V, vds = {m.vds:g} V" if None not in (m.vgs, m.vds) else ""
        yield warning(
            f"at {counted(len(lost), 'bias', 'biases')} the card is potentially unstable where the measurement is "
            f"stable: mu is {least:.2f} for {mu(m.s[point]):.2f} at {engineering(m.frequency[point], 'Hz')}{bias}; "
            "judge stability there from the measurement"
        )
