"""Keeping each calendar week's estimate of the supply in step with the readings."""

from datetime import date, datetime, timedelta
from typing import Any

from django.db import transaction

from analytics.core.impedance import estimate_impedances
from analytics.readings import affected_mondays, load_parts, monday_range
from analytics.resonance.models import WeekEstimate
from meters.models import Meter
from meters.store.files import read_in_order
from pqportal.web.periods import Period


def refresh(sender: type, meter: Meter, start: datetime | None, end: datetime | None, **kwargs: Any) -> None:
    """Receives ``readings_changed``."""
    with read_in_order():
        rows = [row for monday in affected_mondays(meter, start, end) if (row := _estimate(meter, monday))]
    with transaction.atomic():
        Meter.objects.lock(meter)
        meter.estimates.filter(week__range=monday_range(meter, start, end)).delete()
        WeekEstimate.objects.bulk_create(rows)


def _estimate(meter: Meter, monday: date) -> WeekEstimate | None:
    parts = load_parts(meter, [Period.of_days(monday, monday + timedelta(days=6), meter.zone)])
    if not parts:
        return None
    found = estimate_impedances(parts)
    supply = {key: found["supply"].get(key) for key in ("x_ohm", "low_ohm", "high_ohm", "nameplate_x_ohm")}
    return WeekEstimate(meter=meter, week=monday, suspect_orders=found["suspect_orders"], **supply)
