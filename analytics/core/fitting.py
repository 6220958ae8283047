"""A straight fit that a few wild points cannot pull, with the uncertainty of its result."""

from dataclasses import dataclass

import numpy as np

from meters.readers.recording import Floats

_L1_ROUNDS, _BISQUARE_ROUNDS = 8, 5
# Residuals beyond this many times the typical one get no weight.
_REJECT = 6.0
_Z_95 = 1.96


@dataclass(frozen=True)
class Fit:
    """``reach`` is half the 95 % interval of each coefficient, or of each part of a complex one."""

    coefficients: np.ndarray
    reach: Floats
    # The share of the target's variation that the fit explains.
    explained: float
    # How many independent groups of rows carry the result, in effect.
    support: float


def robust_fit(design: np.ndarray, target: np.ndarray, groups: np.ndarray) -> Fit | None:
    """Fit ``target ≈ design @ coefficients``, real or complex. None when the design does not determine them.

    It starts from least absolute deviations and ends with Tukey's bisquare. The typical residual is taken
    where the steps are large, since quiet rows say nothing of the slope. Rows of one group, numbered from
    0, may share their errors, as the phases of one interval do.
    """
    size2 = (np.abs(design) ** 2).sum(axis=1)
    floor = 1e-9 * float(np.abs(target).max(initial=0))
    if not floor or not size2.any():
        return None
    weights, adjoint, size = np.ones(len(target)), design.conj().T, np.sqrt(size2)
    for round_ in range(1 + _L1_ROUNDS + _BISQUARE_ROUNDS):
        weighted = adjoint * weights
        normal = weighted @ design
        if _is_singular(normal):
            return None
        coefficients = np.linalg.solve(normal, weighted @ target)
        residual = target - design @ coefficients
        miss, used = np.abs(residual), weights
        if round_ <= _L1_ROUNDS:
            typical = max(_weighted_median(miss, size), floor)
        if round_ < _L1_ROUNDS:
            weights = 1 / np.maximum(miss, 0.1 * typical)
        else:
            weights = np.maximum(1 - (miss / (_REJECT * typical)) ** 2, 0) ** 2
    influence = np.linalg.solve(normal, weighted * residual)
    variance = [
        sum((np.bincount(groups, part) ** 2).sum() for part in (row.real, row.imag)) for row in influence
    ]
    share, variation = np.bincount(groups, used * size2), float(used @ np.abs(target) ** 2)
    support = float(share.sum() ** 2 / (share**2).sum())
    parts = 2 if np.iscomplexobj(target) else 1
    # Few groups understate their own scatter.
    reach = _Z_95 * np.sqrt(np.array(variance) / parts) * (1 + 3 / support)
    return Fit(coefficients, reach, 1 - float(used @ miss**2) / variation if variation else 0.0, support)


def _is_singular(normal: np.ndarray) -> bool:
    """A single number other than zero has a condition of 1, which spares the decomposition."""
    if normal.size == 1 and 0 < abs(normal.item()) < np.inf:
        return False
    return bool(np.linalg.cond(normal) > 1e10)


def _weighted_median(values: Floats, weights: Floats) -> float:
    """NumPy's weighted quantile by ``inverted_cdf``, without the checks that take most of its time."""
    ascending = values.argsort()
    running = weights[ascending].cumsum()
    return float(values[ascending[(running[:-1] / running[-1]).searchsorted(0.5)]])
