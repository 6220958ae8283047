"""The eigenvalues of the admittance matrix nearest zero, at many orders at once."""

from typing import NamedTuple

import numpy as np

from analytics.core.network.circuit import Admittances, Circuit
from analytics.core.network.elimination import Complexes
from meters.readers.recording import Floats, Mask

# Kept at each order: more than are reported, so that a mode can be followed as it sinks behind others.
FOLLOWED = 5
REPORTED = 3
_FIRST_DIMENSION = 16
_RESIDUAL = 1e-7


class Eigenpairs(NamedTuple):
    # Orders by modes, nearest zero first.
    values: Complexes
    # Orders by modes by nodes, of unit length.
    vectors: Complexes


def nearest_zero(circuit: Circuit, admittances: Admittances, dimension: int = _FIRST_DIMENSION) -> Eigenpairs:
    """By Arnoldi's method on Y⁻¹, in a space that doubles for those orders at which it was too small."""
    if circuit.size <= 1.5 * dimension:
        unit = np.eye(circuit.size, dtype=complex)[:, :, None].repeat(admittances.series.shape[1], axis=2)
        return _largest(circuit.factors(admittances).solve(unit).transpose(2, 0, 1))
    pairs, unsettled = _arnoldi(circuit, admittances, dimension)
    if unsettled.any():
        rest = Admittances(*(part[:, unsettled] for part in admittances))
        pairs.values[unsettled], pairs.vectors[unsettled] = nearest_zero(circuit, rest, 2 * dimension)
    return pairs


def _largest(impedances: Complexes) -> Eigenpairs:
    """The eigenpairs of the inverses of some matrices, from the matrices' largest eigenvalues."""
    values, vectors = np.linalg.eig(impedances)
    best = np.argsort(-np.abs(values), axis=1)[:, :FOLLOWED]
    return Eigenpairs(
        1 / np.take_along_axis(values, best, axis=1),
        np.take_along_axis(vectors.transpose(0, 2, 1), best[:, :, None], axis=1),
    )


def _arnoldi(circuit: Circuit, admittances: Admittances, dimension: int) -> tuple[Eigenpairs, Mask]:
    factors, count = circuit.factors(admittances), admittances.series.shape[1]
    basis = np.empty((count, dimension + 1, circuit.size), dtype=complex)
    hessenberg = np.zeros((count, dimension + 1, dimension), dtype=complex)
    # An even start would miss the modes in which equal feeders swing against each other.
    start = np.random.default_rng(0).normal(size=circuit.size)
    basis[:, 0] = start / np.linalg.norm(start)
    for step in range(dimension):
        known = basis[:, : step + 1]
        new = np.ascontiguousarray(factors.solve(basis[:, step].T).T)
        # Once leaves too much rounding when one mode is far larger than the rest.
        for _ in range(2):
            shares = (known @ new.conj()[:, :, None]).conj()
            new -= (shares.transpose(0, 2, 1) @ known)[:, 0]
            hessenberg[:, : step + 1, step] += shares[:, :, 0]
        length: Floats = np.linalg.norm(new, axis=1)
        hessenberg[:, step + 1, step] = length
        basis[:, step + 1] = new / np.maximum(length, 1e-150)[:, None]
    values, small = _largest(hessenberg[:, :-1])
    residuals = np.abs(hessenberg[:, -1, -1:] * small[:, :, -1] * values)
    return Eigenpairs(values, small @ basis[:, :-1]), (residuals[:, :REPORTED] > _RESIDUAL).any(axis=1)
