"""Keeping each calendar week's estimate of the supply in step with the readings."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django.db import transaction

from analytics.core.impedance import estimate_supply
from analytics.core.part import Part
from analytics.readings import affected_mondays, monday_range, weekly_parts
from analytics.resonance.models import WeekEstimate
from meters.models import Meter


def refresh(sender: type, meter: Meter, start: datetime | None, end: datetime | None, **kwargs: Any) -> None:
    """Receives ``readings_changed``."""
    weeks = weekly_parts(meter, affected_mondays(meter, start, end))
    rows = [_estimate(meter, monday, parts) for monday, parts in weeks]
    with transaction.atomic():
        Meter.objects.lock(meter)
        meter.estimates.filter(week__range=monday_range(meter, start, end)).delete()
        WeekEstimate.objects.bulk_create(rows)


def _estimate(meter: Meter, monday: date, parts: Sequence[Part]) -> WeekEstimate:
    found = estimate_supply(parts)
    supply = {key: found["supply"].get(key) for key in ("x_ohm", "low_ohm", "high_ohm", "nameplate_x_ohm")}
    return WeekEstimate(meter=meter, week=monday, suspect_orders=found["suspect_orders"], **supply)
