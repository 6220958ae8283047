"""Keeping each calendar week's stored verdict in step with the readings."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from statistics import fmean

from django.db import transaction
from django.db.models import Q
from django.dispatch import Signal
from django.utils.translation import gettext as _

from analytics.compliance.assessment import Judges
from analytics.compliance.models import Verdict, WeekVerdict
from analytics.compliance.wording import worst_cause
from analytics.core.limits.model import LimitSet
from analytics.core.limits.names import fold_names
from analytics.core.limits.weeks import Week
from analytics.core.part import Part
from analytics.readings import calendar_week, monday_range, weekly_parts
from meters.models import Meter

# Sent with ``meter`` and ``newly_failed`` verdicts, in the transaction that stores them.
weeks_judged = Signal()


def suspend_passes(meter: Meter, start: datetime | None, end: datetime | None) -> None:
    """Before the weeks that a change touches are judged again, so that no pass outlives a job that dies."""
    meter.verdicts.filter(week__range=monday_range(meter, start, end), verdict=Verdict.PASS).update(
        verdict=Verdict.INSUFFICIENT,
        reason=_("Its readings or settings have changed, and it has yet to be judged again."),
        margin_pct=None,
        tightest="",
    )


def store(
    meter: Meter,
    start: datetime | None,
    end: datetime | None,
    judged: Sequence[WeekVerdict],
    limit_sets: list[LimitSet],
) -> None:
    """``judged`` take the place of the weeks that a change touches. Later ones that it affects follow."""
    judges, (first, last), rows = Judges(meter), monday_range(meter, start, end), list(judged)
    later = sorted(set(_with_another_demand(judges, last)))
    for monday, parts in weekly_parts(meter, later):
        rows += judge_week(judges, monday, parts, limit_sets)
    with transaction.atomic():
        Meter.objects.lock(meter)
        failed = set(meter.verdicts.filter(verdict=Verdict.FAIL).values_list("standard", "week"))
        meter.verdicts.filter(Q(week__range=(first, last)) | Q(week__in=later)).delete()
        WeekVerdict.objects.bulk_create(rows)
        newly_failed = [
            row for row in rows if row.verdict == Verdict.FAIL and (row.standard, row.week) not in failed
        ]
        weeks_judged.send(WeekVerdict, meter=meter, newly_failed=newly_failed)


def _with_another_demand(judges: Judges, after: date) -> Iterator[date]:
    """Later weeks whose demand current rests on monthly peaks that have changed."""
    later = judges.meter.verdicts.filter(week__gt=after).exclude(peaks_mean_a=None)
    for week, used in later.values_list("week", "peaks_mean_a"):
        if _peaks_mean(judges, week) != used:
            yield week


def _peaks_mean(judges: Judges, monday: date) -> float:
    return fmean(judges.monthly_peaks(monday + timedelta(days=6)) or [0])


def judge_week(
    judges: Judges, monday: date, parts: Sequence[Part] | None, limit_sets: list[LimitSet]
) -> Iterator[WeekVerdict]:
    """``parts`` are None for a week too large to load."""
    if parts is None:
        yield from (_too_large(judges.meter, monday, limits) for limits in limit_sets)
        return
    period, judge = calendar_week(judges.meter, monday), judges.of(parts)
    for limits in limit_sets:
        (week,) = judge.judge(limits, [Week(period.start, period.end)])["weeks"]
        cause = worst_cause(week)
        yield WeekVerdict(
            meter=judges.meter,
            standard=limits.id,
            week=monday,
            tightest=week["tightest"] or "",
            not_measured=fold_names(week["not_measured"]),
            mainly=cause["mainly"] if cause else "",
            peaks_mean_a=_peaks_mean(judges, monday) if limits.current else None,
            **{key: week[key] for key in ("verdict", "reason", "coverage_pct", "margin_pct", "failed")},
        )


def _too_large(meter: Meter, monday: date, limits: LimitSet) -> WeekVerdict:
    return WeekVerdict(
        meter=meter,
        standard=limits.id,
        week=monday,
        verdict=Verdict.INSUFFICIENT,
        reason=_(
            "The week holds too many readings to judge at once. Upload it at a longer interval instead."
        ),
        coverage_pct=0,
    )
