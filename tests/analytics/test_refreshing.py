"""A change is worked through a few weeks at a time, which must not show in the results."""

from datetime import timedelta
from unittest.mock import patch

import numpy as np
import pytest
from django.core.exceptions import ValidationError

from analytics import readings
from analytics.alerts.models import Alert
from analytics.compliance.assessment import Judges
from analytics.emission.models import DaySummary, LatestAnalysis
from meters.models import Meter
from meters.signals import readings_changed
from meters.store import loading, parquet
from tests import making

WEEK = 1008
MONDAY = making.MONDAY.date()


@pytest.fixture
def week_by_week(portal, monkeypatch):
    monkeypatch.setattr(readings, "_VALUES_A_RUN", 1)


def announce(meter):
    readings_changed.send(Meter, meter=Meter.objects.get(pk=meter.pk), start=None, end=None)


def test_a_channel_that_is_stuck_across_a_seam_is_counted_on_both_days(week_by_week):
    meter, volts = making.meter(), 230 + np.arange(2 * WEEK) % 2
    # Neither side has the six hours that it takes.
    volts[WEEK - 20 : WEEK + 25] = 228
    making.upload(meter, making.table(2 * WEEK, U_L1=volts))
    stuck = dict(meter.days.filter(stuck_intervals__gt=0).values_list("day", "stuck_intervals"))
    assert stuck == {MONDAY + timedelta(days=6): 20, MONDAY + timedelta(days=7): 25}
    assert list(meter.days.values_list("coverage_pct", flat=True)) == [100] * 14


def test_weeks_of_several_runs_get_their_own_verdicts_and_share_an_alert(week_by_week):
    meter = making.meter()
    making.upload(meter, making.week(7), making.week(4, 1), making.week(7, 3))
    assert [
        (row.week, row.verdict) for row in meter.verdicts.filter(standard="en50160").order_by("week")
    ] == [
        (MONDAY + timedelta(weeks=number), verdict)
        for number, verdict in ((0, "fail"), (1, "pass"), (3, "fail"))
    ]
    assert (meter.days.count(), meter.estimates.count()) == (21, 3)
    assert len(Alert.objects.get(kind="failed_week").context["weeks"]) == 2


def test_a_day_without_readings_loses_its_summary_wherever_it_lies(week_by_week):
    meter = making.meter()
    making.upload(meter, making.week(), making.week(weeks_later=2))
    for days in (-30, 9, 60):
        meter.days.create(
            day=MONDAY + timedelta(days=days), coverage_pct=1, flagged_intervals=0, implausible_intervals=0
        )
    announce(meter)
    assert meter.days.count() == 14


def test_all_analyses_share_one_decoding(portal):
    meter = making.meter(timezone="Europe/Belgrade")
    making.upload(meter, making.week(), making.week(3, 1, U_L1_h7_pct=2), making.week(5, 2))
    with patch.object(parquet, "decode", wraps=parquet.decode) as decode:
        announce(meter)
    assert [len(call.args[0]) for call in decode.call_args_list] == [3]


def test_a_week_too_large_to_judge_is_an_error_but_its_days_are_summed_up(week_by_week, monkeypatch):
    meter = making.meter()
    making.upload(meter, making.table(8 * 1440, step_s=60, U_L1=230))
    DaySummary.objects.all().delete()
    LatestAnalysis.objects.all().delete()
    monkeypatch.setattr(readings, "_VALUES_A_BATCH", 1)
    monkeypatch.setattr(loading, "MOST_VALUES", 3 * 1440)
    with pytest.raises(ValidationError, match="too many readings"):
        announce(meter)
    assert (meter.days.count(), LatestAnalysis.objects.count()) == (8, 1)


def test_monthly_peaks_are_of_twelve_months_with_load_under_the_days_contract(portal):
    meter, counts = making.meter(), {"coverage_pct": 1, "flagged_intervals": 0, "implausible_intervals": 0}
    for number in range(15):
        first = MONDAY.replace(year=2020 + number // 12, month=1 + number % 12, day=1)
        for days, peak_a in ((0, number), (20, 2 * number)):
            meter.days.create(day=first + timedelta(days=days), peak_a=peak_a, **counts)
    assert Judges(meter).monthly_peaks(first) == [*range(6, 28, 2), 14]
    assert Judges(meter).monthly_peaks(first.replace(year=2020)) == [2, 2]
    making.contract(meter, first_day=first.replace(month=1, day=22))
    assert Judges(meter).monthly_peaks(first + timedelta(days=20)) == [26, 28]
