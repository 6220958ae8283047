"""Noticing that a finished report no longer matches the data."""

from datetime import date, datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from analytics.reports.figures import MeterFigures
from analytics.reports.models import Entry, Report
from meters.models import Meter
from pqportal.jobs.models import JobState
from pqportal.web.periods import day_ending


def check_reports(
    sender: type, meter: Meter, start: datetime | None, end: datetime | None, **kwargs: Any
) -> None:
    """Receives ``readings_changed``. Through the demand current, readings reach later reports too."""
    first = start.astimezone(meter.zone).date() if start else date.min
    last = day_ending(end, meter.zone) if end else date.max
    current = Report.objects.covering(meter).filter(state=JobState.DONE, replaced_by=None)
    for report in current.filter(last_day__gte=first):
        if report.first_day <= last or MeterFigures(report, meter).rests_on_earlier_peaks:
            check_entry(report, meter)


def check_entry(report: Report, meter: Meter) -> None:
    """Work the meter's figures out again. If the late data is withdrawn, the report is current again."""
    figures, entry = MeterFigures(report, meter), report.entries.filter(meter=meter).first()
    try:
        if entry and entry.digest:
            is_outdated = figures.digest(detailed=entry.is_detailed) != entry.digest
        else:
            # The meter came into the scope later, and matters only if it has readings.
            is_outdated = bool(figures.compliance) and figures.sources().exists()
    except ValidationError:
        # There are now too many readings to judge, which was not so when the report was made.
        is_outdated = True
    with transaction.atomic():
        Report.objects.select_for_update().get(pk=report.pk)
        if entry or is_outdated:
            Entry.objects.update_or_create(report=report, meter=meter, defaults={"is_outdated": is_outdated})
        Report.objects.filter(pk=report.pk).update(
            is_outdated=report.entries.filter(is_outdated=True).exists()
        )
