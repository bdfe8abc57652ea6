"""Cross-validation: how well the interpolation predicts measurements that it was not made from."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.cards.laws.law import Laws, Patch
from rfmodel.cards.laws.over_bias import unwarped, warped
from rfmodel.cards.laws.spline import Spline
from rfmodel.circuit import Circuit, s_parameters
from rfmodel.extraction.device import Device
from rfmodel.extraction.results import Comparison
from rfmodel.fit import fit_error

_FOLDS = 3  # every third line of the grid is left out at a time, so each keeps both its neighbours
_FEWEST_NODES = 4
_FREQUENCIES = 12


def errors_with(
    circuit: Circuit,
    values: Mapping[str, Real],
    comparisons: Sequence[Comparison],
    chosen: Mask,
    most: int | None = None,
) -> Real:
    """The fit error at the chosen biases with these values, on at ``most`` so many frequencies; NaN at the others."""
    by_grid: dict[bytes, list[Comparison]] = {}
    for comparison in comparisons:
        if chosen[comparison.bias]:
            by_grid.setdefault(comparison.measurement.frequency.tobytes(), []).append(comparison)
    errors = np.full(len(chosen), np.nan)
    for own in by_grid.values():
        biases, frequency = [c.bias for c in own], own[0].measurement.frequency
        step = -(-len(frequency) // (most or len(frequency)))
        picks = slice(step // 2, None, step)
        predicted = s_parameters(circuit, {name: value[biases] for name, value in values.items()}, frequency[picks])
        measured, used = np.stack([c.measurement.s[picks] for c in own]), np.stack([c.used[picks] for c in own])
        np.fmax.at(errors, biases, fit_error(predicted, measured, used))
    return errors


def left_out_errors(circuit: Circuit, laws: Laws, device: Device, comparisons: Sequence[Comparison]) -> Real:
    """``[axis, bias]``: the fit error when a bias's own vgs, or its vds, is left out of the grid. NaN at the ends."""
    errors = np.full((2, len(device.biases)), np.nan)
    varying = [name for name, law in laws.by_name.items() if law.constant is None]
    if not varying or circuit.blocks:
        return errors
    fitted, (owner, _) = laws.at(*device.biases.T), laws.patch_at(*device.biases.T)
    knees = np.array([laws.by_name[name].knee for name in varying])
    floors = np.array([laws.by_name[name].floor for name in varying])
    for axis in range(2):
        table = np.full((len(owner), len(varying)), np.nan)
        for number, patch in enumerate(laws.patches):
            if len((patch.vgs, patch.vds)[axis].nodes) >= _FEWEST_NODES:
                nodes = np.meshgrid(patch.vgs.nodes, patch.vds.nodes, indexing="ij")
                values = laws.at(nodes[0].ravel(), nodes[1].ravel())
                grid = np.stack([values[name] for name in varying], axis=-1).reshape(*nodes[0].shape, -1)
                guessed = warped(_from_other_lines(patch, axis, unwarped(grid, knees)), knees)
                table[owner == number] = np.maximum(guessed, floors)[_nodes_of(patch, device.biases[owner == number])]
        predicted = fitted | dict(zip(varying, table.T, strict=True))
        errors[axis] = errors_with(circuit, predicted, comparisons, np.isfinite(table[:, 0]), _FREQUENCIES)
    return errors


def _from_other_lines(patch: Patch, axis: int, grid: Real) -> Real:
    spline, lines = (patch.vgs, patch.vds)[axis], np.moveaxis(grid, axis, 0)
    nodes, guessed = np.array(spline.nodes), np.full(lines.shape, np.nan)
    for fold in range(min(_FOLDS, len(nodes) - 2)):
        out = np.arange(1 + fold, len(nodes) - 1, _FOLDS)
        kept = np.delete(nodes, out)
        others = (type(spline) if len(kept) > 2 else Spline)(tuple(kept.tolist()))
        guessed[out] = np.tensordot(others.weights(nodes[out]), others.coefficients(np.delete(lines, out, axis=0)), 1)
    return np.moveaxis(guessed, 0, axis)


def _nodes_of(patch: Patch, biases: Real) -> tuple[Real, ...]:
    axes = zip((patch.vgs, patch.vds), biases.T, strict=True)
    return tuple(np.abs(volts[:, None] - spline.nodes).argmin(axis=1) for spline, volts in axes)
