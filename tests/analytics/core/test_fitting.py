import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from analytics.core.fitting import _weighted_median


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 5)), min_size=1).filter(lambda p: p[0][1]))
def test_the_weighted_median_is_numpys(pairs):
    values, weights = np.array(pairs, dtype=float).T
    assert _weighted_median(values, weights) == np.quantile(
        values, 0.5, weights=weights, method="inverted_cdf"
    )
