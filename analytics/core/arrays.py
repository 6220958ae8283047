"""Small operations on arrays in which NaN means "not known"."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meters.readers.recording import Floats

Complexes = NDArray[np.complex128]


def first_known(*candidates: Floats | None) -> Floats:
    """For each interval, the value of the first candidate that has one."""
    result, *others = (values for values in candidates if values is not None)
    for values in others:
        unknown = np.isnan(result)
        if not unknown.any():
            break
        result = np.where(unknown, values, result)
    return result


def ratio(numerator: ArrayLike, denominator: ArrayLike, *, otherwise: float = np.nan) -> Floats:
    """The quotient, with ``otherwise`` where the denominator is zero."""
    top, bottom = np.asarray(numerator), np.asarray(denominator)
    if bottom.ndim and bottom.dtype == np.float64 and bottom.all():
        # A masked division is several times as slow.
        quotient: Floats = top / bottom
        return quotient
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)


def phasor(degrees: Floats, size: Floats | float = 1.0) -> Complexes:
    """size·e^(jθ), by the tangent of half the angle: a sine and a cosine take several times as long."""
    tangent = np.tan(degrees * (np.pi / 360))
    scale = 2 * size / (1 + tangent * tangent)
    result = np.empty(tangent.shape, dtype=complex)
    np.subtract(scale, size, out=result.real)
    np.multiply(scale, tangent, out=result.imag)
    return result


def root(radicand: Floats) -> Floats:
    """The square root of a difference of squares, where a negative one is rounding and gives 0."""
    return np.sqrt(np.maximum(radicand, 0))


def sum_known(terms: list[Floats]) -> Floats:
    """The sum of the known terms; NaN where none is known."""
    stacked = np.stack(terms)
    return np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))


def nearest_rank(values: Floats, percent: float) -> float | None:
    """The smallest value that at least ``percent`` of the known values do not exceed."""
    unknown = np.isnan(values)
    known = values[~unknown] if unknown.any() else values
    if not len(known):
        return None
    rank = max(1, math.ceil(round(percent * len(known) / 100, 9)))
    return float(np.partition(known, rank - 1)[rank - 1])
