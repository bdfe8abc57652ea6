"""The model-form uncertainty that other circuits raise, where they fit nearly as well as the chosen one, or better."""

from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import ByElement, PerBias
from rfmodel.extraction.parasitics.candidates import Candidate, Sample

_NEARLY_AS_WELL = 1.08  # times the chosen circuit's fit error


def model_form_uncertainties(
    sample: Sample, tried: Sequence[Candidate], best: Candidate, values: ByElement
) -> dict[str, PerBias]:
    """Half the greatest distance to a rival's value, so that two uncertainties reach it.

    ``values`` are those at all biases. A bias outside the sample takes the uncertainty of the nearest one inside,
    less where its own value is smaller.
    """
    biases = np.nan_to_num(sample.base.setup.job.biases)
    nearest = np.linalg.norm(biases[:, None] - biases[sample.chosen], axis=-1).argmin(axis=1)
    rivals = [c for c in tried if c.parasitics != best.parasitics and c.error < _NEARLY_AS_WELL * best.error]
    uncertainties: dict[str, PerBias] = {}
    for name, value in best.values.items():
        others = [c.values[name] for c in rivals if name in c.values and np.shape(c.values[name]) == np.shape(value)]
        if others and name in values:
            uncertainties[name] = reach = np.abs(np.array(others) - value).max(axis=0) / 2
            if np.ndim(value):
                share = np.abs(values[name]) / (np.abs(np.asarray(value)) + reach + 1e-300)[nearest]
                uncertainties[name] = reach[nearest] * np.where(sample.chosen, 1, np.minimum(share, 1))
    return uncertainties
