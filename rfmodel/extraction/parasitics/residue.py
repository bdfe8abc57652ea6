"""Whether the bench's own errors explain a misfit, so that no parasitic should be asked to."""

import numpy as np

from rfmodel.arrays import Real
from rfmodel.extraction.parasitics.candidates import Candidate, Sample
from rfmodel.extraction.setup import at_biases
from rfmodel.fit.residuals import FEW_FREQUENCIES, Residuals, by_trace

_LEFT = 0.4
"""The share of the misfit that may stay: a real calibration ripples in more ways than the budget's few."""
_POINTS_PER_TRACE = 8  # that a smooth misfit of that share counts as, against the causes' own standard deviations
_MOST_CHI_SQUARE = 40
_MOST_OVER_EXPECTED = 3
_FREQUENCIES = 64


def is_explained_by_bench(sample: Sample, candidate: Candidate) -> bool:
    """Minimises |W (r + J dθ - D z)|² + |z|² over the values θ and the causes z, whose effects on S are D."""
    setup, causes = sample.setup(candidate.parasitics), len(sample.job.causes)
    datasets = [d for d in setup.datasets() if len(d.frequency) >= FEW_FREQUENCIES]
    if not causes or not datasets:
        return False
    parameters, count = list(setup.job.constrained(setup.parameters)), len(sample.job.biases)
    names, blocks, parts = [p.name for p in parameters], [], []
    for whole in datasets:
        dataset = whole.select(columns=slice(None, None, -(-len(whole.frequency) // _FREQUENCIES)))
        rows, used = np.arange(len(dataset.bias)), np.ones(dataset.s.shape[:2], bool)
        weight = np.ones(by_trace(dataset.s).shape) / np.sqrt(Residuals.guessed(dataset, used).level)[..., None]
        values = {name: np.asarray(value) for name, value in at_biases(candidate.values, dataset.bias).items()}
        linear = dataset.linearised(rows, values, names, weight)
        assert dataset.disturbances and dataset.landing is not None
        effects = dataset.disturbances(dataset.frequency, dataset.s, dataset.landing).transpose(1, 0, 3, 4, 2) * weight
        columns = [*-effects]
        for k, p in enumerate(parameters):
            free = ~np.broadcast_to(p.held, count)
            owners = [free] if p.shared else list(np.diag(free))
            columns += [linear[:, k] * p.scale * owner[dataset.bias, None, None, None] for owner in owners]
        blocks.append(np.array([*columns, linear[:, -1]]))
        parts.append((dataset, used))

    def misfit(z: Real) -> float:
        left = [
            Residuals.of(d, np.tensordot(z, block, 1), used) for (d, used), block in zip(parts, blocks, strict=True)
        ]
        return float(np.sqrt(np.concatenate([residuals.misfit.ravel() for residuals in left]).mean()))

    before = misfit(np.eye(len(blocks[0]))[-1])
    flat = [block.reshape(len(block), -1) * np.sqrt(_POINTS_PER_TRACE / block.shape[-1]) for block in blocks]
    gram = np.sum([(block.conj() @ block.T).real for block in flat], axis=0) / (_LEFT * before + 1e-9) ** 2
    # The values move freely here, and seem to explain too much. So the misfit must also be of the size that the
    # bench's errors are expected to leave, once the fit has taken up what it can of them.
    coupling, of_values = gram[causes:-1, :causes], gram[causes:-1, causes:-1]
    taken_up = coupling.T @ np.linalg.solve(of_values + np.eye(len(of_values)), coupling)
    traces = sum(block[0].size // block.shape[-1] for block in blocks)
    expected = np.sqrt(max(np.trace(gram[:causes, :causes] - taken_up), 0) / (_POINTS_PER_TRACE * traces)) * _LEFT
    if expected * _MOST_OVER_EXPECTED < 1:  # as a share of the misfit
        return False
    z = -np.linalg.solve(gram[:-1, :-1] + np.eye(len(gram) - 1), gram[:-1, -1])  # a value may move by its scale
    return misfit(np.append(z, 1)) < _LEFT * before and float(z[:causes] @ z[:causes]) < _MOST_CHI_SQUARE
