"""The doubt that other circuits raise, where they fit as well as the chosen one."""

import numpy as np

from rfmodel.arrays import ByElement, PerBias
from rfmodel.extraction.parasitics.trials import Bench, Trial

_AS_WELL = 0.08
"""The share by which a rival's misfit may be larger: the same that an extra must gain to be chosen."""


def doubts(bench: Bench, best: Trial, values: ByElement) -> dict[str, PerBias]:
    """Half the greatest distance to a rival's value, so that two uncertainties reach it.

    A bias outside the trials takes that of the nearest one inside, less where its own value is smaller.
    """
    biases = np.nan_to_num(bench.base.setup.job.biases)
    nearest = np.linalg.norm(biases[:, None] - biases[bench.sample], axis=-1).argmin(axis=1)
    rivals = [t for t in bench.tried if t.extras != best.extras and best.gain_over(t).mean() < _AS_WELL]
    found: dict[str, PerBias] = {}
    for name, value in best.values.items():
        others = [trial.values[name] for trial in rivals if np.shape(trial.values.get(name, [[]])) == np.shape(value)]
        if others and name in values:
            found[name] = reach = np.abs(np.array(others) - value).max(axis=0) / 2
            if np.ndim(value):
                share = np.abs(values[name]) / (np.abs(np.asarray(value)) + reach + 1e-300)[nearest]
                found[name] = reach[nearest] * np.where(bench.sample, 1, np.minimum(share, 1))
    return found
