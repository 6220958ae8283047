"""Keeping each calendar week's estimate of the supply in step with the readings."""

from collections.abc import Sequence
from datetime import date, datetime

from django.db import transaction

from analytics.core.impedance import estimate_supply
from analytics.core.part import Part
from analytics.readings import monday_range
from analytics.resonance.models import WeekEstimate
from meters.models import Meter


def store(meter: Meter, start: datetime | None, end: datetime | None, rows: Sequence[WeekEstimate]) -> None:
    """``rows`` take the place of the weeks that a change touches."""
    with transaction.atomic():
        Meter.objects.lock(meter)
        meter.estimates.filter(week__range=monday_range(meter, start, end)).delete()
        WeekEstimate.objects.bulk_create(rows)


def estimate_week(meter: Meter, monday: date, parts: Sequence[Part]) -> WeekEstimate:
    found = estimate_supply(parts)
    supply = {key: found["supply"].get(key) for key in ("x_ohm", "low_ohm", "high_ohm", "nameplate_x_ohm")}
    return WeekEstimate(meter=meter, week=monday, suspect_orders=found["suspect_orders"], **supply)
