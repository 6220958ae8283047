"""The quick forms against the plain ones: NumPy's exponential, and the published complex formulas."""

import numpy as np
import pytest

from analytics.core.arrays import phasor
from analytics.core.responsibility import Reference, share_and_emission2


def test_a_phasor_is_the_exponential_even_where_the_tangent_has_a_pole():
    degrees = np.r_[np.arange(-7200, 7200, 7.5), 180 - 1e-9, np.nan]
    np.testing.assert_allclose(phasor(degrees, 3), 3 * np.exp(1j * np.radians(degrees)), rtol=0, atol=1e-13)


def test_the_share_and_emission_are_the_published_ones():
    random, supply = np.random.default_rng(1), 0.03 + 0.4j
    u, series, parallel = random.uniform(0.1, 5, (3, 500))
    i = random.normal(0, 8, (500, 2)) @ [1, 1j]
    share, emission2 = share_and_emission2(u, i, supply, Reference(1 / series, 1 / parallel))
    own = supply / (supply + parallel) * (u - i * parallel)
    assert share == pytest.approx((supply / (supply + series) * (u - i * series)).real)
    assert np.sqrt(emission2) == pytest.approx(np.where(u > abs(u - own), abs(own), 0))


def test_no_voltage_leaves_nothing_to_share_and_an_unknown_one_is_not_shared():
    open_circuit = Reference(np.zeros(2), np.zeros(2))
    found = share_and_emission2(np.array([0, np.nan]), np.full(2, 5j), 0.1j, open_circuit)
    np.testing.assert_equal(found, [[0, np.nan], [0, np.nan]])
