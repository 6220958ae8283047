from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError

from pqportal.web.periods import Period, period_from_query

ZONE = ZoneInfo("Europe/Ljubljana")
YEAR = Period.of_days(date(2026, 1, 1), date(2026, 12, 31), ZONE)


@pytest.mark.parametrize(
    ("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25), (date(2026, 6, 1), 24)]
)
def test_a_local_day_has_its_true_length(day, hours):
    assert Period.of_days(day, day, ZONE).seconds == hours * 3600


def test_both_days_of_a_query_are_included():
    period = period_from_query({"from": "2026-01-07", "to": "2026-01-08"}, YEAR, 31)
    assert (period.start, period.end) == (
        datetime(2026, 1, 6, 23, tzinfo=UTC),
        datetime(2026, 1, 8, 23, tzinfo=UTC),
    )


@pytest.mark.parametrize(
    "text", ["2026-01-07T10:00", "2026-01-07T09:00Z", "2026-01-07T11:00+02:00", "2026-01-07T11:00 02:00"]
)
def test_an_instant_is_local_unless_it_has_an_offset(text):
    assert period_from_query({"from": text}, YEAR, 31).start == datetime(2026, 1, 7, 9, tzinfo=UTC)


def test_without_dates_the_period_is_the_end_of_what_is_available():
    assert str(period_from_query({}, YEAR, 31)) == "1 to 31 Dec 2026"


@pytest.mark.parametrize(
    "query", [{"from": "7.1.2026"}, {"to": "9999-12-31"}, {"from": "2026-02-01", "to": "2026-01-01"}]
)
def test_a_bad_period_is_refused(query):
    with pytest.raises(ValidationError):
        period_from_query(query, YEAR, 31)
