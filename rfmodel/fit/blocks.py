"""Linear algebra on one small matrix for each bias, where the biases are tied by shared parameters."""

import numpy as np

from rfmodel.arrays import Mask, Real

TINY = 1e-300
"""Added to a divisor, it makes 0 / 0 zero and changes nothing else."""


def diagonal(matrices: Real) -> Real:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def isolated(hessian: Real, free: Mask) -> Real:
    """With the rows and columns of what is not free replaced by those of the identity."""
    return np.where(free[..., :, None] & free[..., None, :], hessian, np.eye(free.shape[-1]))


def solve_blocks(hessian: Real, right: Real, shared: Mask) -> Real:
    """Solve H x = b, where ``hessian[..., bias, :, :]`` and ``right`` hold each bias's terms, by Schur complement.

    With A a bias's block of its own parameters, D that of the shared ones and B their coupling,

        Σ (D - BᵀA⁻¹B) x_shared = Σ (b_shared - BᵀA⁻¹ b_local)
        x_local = A⁻¹ b_local - A⁻¹B x_shared
    """
    if not shared.any():
        return np.linalg.solve(hessian, right)
    local, count = ~shared, int(shared.sum())
    a, b, d = (
        hessian[..., local, :][..., local],
        hessian[..., local, :][..., shared],
        hessian[..., shared, :][..., shared],
    )
    eliminated = np.linalg.solve(a, np.concatenate([b, right[..., local, :]], axis=-1))  # A⁻¹ [B, b_local]
    schur = (np.concatenate([d, right[..., shared, :]], axis=-1) - b.mT @ eliminated).sum(axis=-3, keepdims=True)
    x_shared = np.linalg.solve(schur[..., :count], schur[..., count:])
    x = np.empty_like(right)
    x[..., shared, :] = x_shared
    x[..., local, :] = eliminated[..., count:] - eliminated[..., :count] @ x_shared
    return x
