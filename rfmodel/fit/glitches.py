"""Glitches: single frequencies that jump away from both sides of an otherwise steady trace."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rfmodel.arrays import Complex, Mask, Real, median

_JUMP = 8.0  # times the usual step between neighbours; Gaussian noise never gets there
_SMALLEST = 0.005  # of the trace's level: anything less cannot move a fit


def find_glitches(traces: Complex, level: Real) -> Mask:
    """``traces`` is ``[measurement, port, port, frequency]``, data or residuals; gives ``[measurement, frequency]``."""
    count = traces.shape[-1]
    jumps = np.zeros(traces.shape, bool)
    if count >= 8:
        steps = np.abs(np.diff(traces))
        usual = np.maximum(median(steps), _SMALLEST * level / _JUMP)
        suspect = steps.max(axis=-1) > _JUMP * usual / 2
        if suspect.any():
            rough, reach = traces[suspect], 2 if count < 40 else 4
            centre = running_median(rough.real, reach) + 1j * running_median(rough.imag, reach)
            nearby = running_median(np.pad(steps[suspect], ((0, 0), (1, 0)), mode="edge"), 3 * reach)
            # An end has no far side, so there the very next steps must be quiet too: a steep start is no glitch.
            nearby[:, :reach] = np.maximum(nearby[:, :reach], steps[suspect][:, 1 : reach + 1])
            nearby[:, -reach:] = np.maximum(nearby[:, -reach:], steps[suspect][:, -reach - 1 : -1])
            jumps[suspect] = np.abs(rough - centre) > _JUMP * np.maximum(nearby, usual[suspect][:, None])
    return np.logical_or.reduce(jumps, axis=(1, 2))


def running_median(rows: Real, reach: int) -> Real:
    padded = np.pad(rows, ((0, 0), (reach, reach)), mode="reflect")
    return median(sliding_window_view(padded, 2 * reach + 1, axis=-1))
