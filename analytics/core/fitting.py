"""A straight fit that a few wild points cannot pull, with the uncertainty of its result."""

from dataclasses import dataclass

import numpy as np

from meters.readers.recording import Floats

_L1_ROUNDS, _BISQUARE_ROUNDS = 8, 5
# Residuals beyond this many times the typical one get no weight.
_REJECT = 6.0
_Z_95 = 1.96
# A median is first looked for within this share of a guess.
_NEAR = 0.03


@dataclass(frozen=True)
class Fit:
    """``reach`` is half the 95 % interval of each coefficient, or of each part of a complex one."""

    coefficients: np.ndarray
    reach: Floats
    # The share of the target's variation that the fit explains.
    explained: float
    # How many independent groups of rows carry the result, in effect.
    support: float


def robust_fit(
    design: np.ndarray, target: np.ndarray, groups: np.ndarray, *, least_size: float = 0
) -> Fit | None:
    """Fit ``target ≈ design @ coefficients``, real or complex. None when the design does not determine them.

    It starts from least absolute deviations and ends with Tukey's bisquare. The typical residual is taken
    where the steps are large, since quiet rows say nothing of the slope. Rows with one number in ``groups``
    may share their errors, as the phases of one interval do. It is also None when every coefficient is
    smaller than ``least_size``, which spares working out an uncertainty that nobody needs.
    """
    system = (_OneUnknown if design.shape[1] == 1 else _System)(design, target)
    floor = 1e-9 * float(np.abs(target).max(initial=0))
    if not floor or not system.size2.any():
        return None
    weights, size, typical = np.ones(len(target)), np.sqrt(system.size2), 0.0
    total = float(size.sum())
    for round_ in range(1 + _L1_ROUNDS + _BISQUARE_ROUNDS):
        if (solved := system.solve(weights)) is None:
            return None
        coefficients, residual = solved
        miss, used = np.abs(residual), weights
        if round_ <= _L1_ROUNDS:
            near = _median_near(miss, size, total, typical) if round_ else None
            typical = max(_weighted_median(miss, size) if near is None else near, floor)
        if round_ < _L1_ROUNDS:
            weights = 1 / np.maximum(miss, 0.1 * typical)
        elif round_ < _L1_ROUNDS + _BISQUARE_ROUNDS:
            weights = np.square(np.maximum(1 - np.square(miss * (1 / (_REJECT * typical))), 0))
    if np.abs(coefficients).max() < least_size:
        return None
    reach, support = _uncertainty(system, used, residual, np.unique(groups, return_inverse=True)[1])
    variation = float(used @ np.abs(target) ** 2)
    explained = 1 - float(used @ miss**2) / variation if variation else 0.0
    return Fit(np.atleast_1d(coefficients), reach, explained, support)


class _System:
    """Least squares of one design and target, under weights that change."""

    def __init__(self, design: np.ndarray, target: np.ndarray) -> None:
        self.design, self.target, self.adjoint = design, target, design.conj().T
        self.size2: Floats = sum((self.adjoint * design.T).real)

    def solve(self, weights: Floats) -> tuple[np.ndarray | complex, np.ndarray] | None:
        """The coefficients and the residuals; None where the weighted rows do not determine them."""
        weighted = self.adjoint * weights
        normal = weighted @ self.design
        if np.linalg.cond(normal) > 1e10:
            return None
        coefficients = np.linalg.solve(normal, weighted @ self.target)
        return coefficients, self.target - self.design @ coefficients


class _OneUnknown(_System):
    """The coefficient is a ratio of weighted sums, whose terms are the same in every round."""

    def __init__(self, design: np.ndarray, target: np.ndarray) -> None:
        super().__init__(design, target)
        self._column, product = design[:, 0], self.adjoint[0] * target
        self._is_complex = np.iscomplexobj(product)
        self._terms = np.array([self.size2, product.real, product.imag])

    def solve(self, weights: Floats) -> tuple[complex, np.ndarray] | None:
        normal, real, imaginary = self._terms.dot(weights).tolist()
        if not 0 < normal < np.inf:
            return None
        coefficient = (complex(real, imaginary) if self._is_complex else real) / normal
        return coefficient, self.target - self._column * coefficient


def _uncertainty(
    system: _System, weights: Floats, residual: np.ndarray, groups: np.ndarray
) -> tuple[Floats, float]:
    """A fit's reach and support, for groups numbered from 0."""
    weighted = system.adjoint * weights
    influence = np.linalg.inv(weighted @ system.design) @ (weighted * residual)
    variance = [
        sum((np.bincount(groups, part) ** 2).sum() for part in (row.real, row.imag)) for row in influence
    ]
    share = np.bincount(groups, weights * system.size2)
    support = float(share.sum() ** 2 / (share**2).sum())
    parts = 2 if np.iscomplexobj(system.target) else 1
    # Few groups understate their own scatter.
    return _Z_95 * np.sqrt(np.array(variance) / parts) * (1 + 3 / support), support


def _weighted_median(values: Floats, weights: Floats) -> float:
    """NumPy's weighted quantile by ``inverted_cdf``, without the checks that take most of its time."""
    ascending = values.argsort()
    running = weights[ascending].cumsum()
    return float(values[ascending[(running[:-1] / running[-1]).searchsorted(0.5)]])


def _median_near(values: Floats, weights: Floats, total: float, guess: float) -> float | None:
    """The weighted median, from sorting only the values near a guess. ``total`` is the sum of the weights.

    None if it lies elsewhere, or if rounding might decide between two values.
    """
    below = values < guess * (1 - _NEAR)
    (rows,) = ((values < guess * (1 + _NEAR)) ^ below).nonzero()
    rows = rows[values[rows].argsort()]
    running = weights[rows].cumsum()
    lacking, doubt = total / 2 - float(weights.dot(below)), 1e-9 * total
    at = running.searchsorted(lacking - doubt)
    if lacking <= doubt or at == len(rows) or running[at] <= lacking + doubt:
        return None
    return float(values[rows[at]])
