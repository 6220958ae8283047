import math

import pytest

from pqportal.figures import as_typed, duration, figure, scaled


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (21232.4, "21,232"),
        (230.14, "230"),
        (17.78, "17.8"),
        (9.996, "10.0"),
        (0.07403, "0.0740"),
        (0.00123, "0.0012"),
        (-5.06, "−5.06"),
        (-1e-15, "0"),
    ],
)
def test_a_figure_has_three_significant_digits_or_all_its_whole_ones(value, text):
    assert figure(value) == text


@pytest.mark.parametrize("value", [None, math.nan, math.inf])
def test_what_is_not_known_is_a_dash(value):
    assert figure(value) == "–"


def test_fixed_decimals_never_give_a_negative_zero():
    assert (figure(1234.5, 2), figure(-0.2, 0)) == ("1,234.50", "0")


@pytest.mark.parametrize(
    ("value", "text"), [(950, "950 W"), (21232, "21.2 kW"), (-3.5e6, "−3.50 MW"), (None, "–")]
)
def test_large_values_take_a_prefix(value, text):
    assert scaled(value, "W") == text


def test_an_entered_value_is_shown_without_rounding_noise():
    assert (as_typed(0.1 + 0.2), as_typed(12500.0)) == ("0.3", "12,500")


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.2, "0.2 s"), (600, "10 min"), (5400, "1.5 h"), (86400, "24 h"), (604800, "7 days")],
)
def test_a_duration_takes_its_largest_fitting_unit(seconds, text):
    assert duration(seconds) == text
