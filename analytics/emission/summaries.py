"""Keeping the stored results in step with the readings."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from analytics.core.analysis import analyze_parts
from analytics.core.days import summarise_spans
from analytics.emission.extremes import day_extremes
from analytics.emission.models import DayExtremes, DaySummary, LatestAnalysis
from analytics.panels import DEFAULT_DAYS
from analytics.readings import affected_days, batches, load_parts, site_of
from analytics.selection import Selection
from meters.models import Meter
from pqportal import __version__
from pqportal.web.periods import Period, day_ending

_SEAM = timedelta(days=2)


def analysis_of(selection: Selection) -> dict[str, Any]:
    """The worker's result where it is for this very period and still current; else computed now."""
    if len(selection.spans) == 1:
        meter, span = selection.meter, selection.spans[0]
        stored = LatestAnalysis.objects.filter(
            meter=meter, start=span.start, end=span.end, computed_from=basis_of(meter)
        )
        if result := stored.values_list("result", flat=True).first():
            return dict(result)
    return analyze_parts(selection.parts)


def worst_phase(result: dict[str, Any]) -> str:
    """The phase with the most voltage distortion; empty when there is no phase."""
    phases = sorted(result["responsibility"])
    return max(phases, key=lambda phase: result["power"][phase].get("thd_u_pct", 0), default="")


def share_bounds(share: dict[str, Any], key: str = "customer") -> tuple[float, float] | None:
    """The customer's share in per cent as a range, which has no width where the share is known."""
    if share.get(f"{key}_pct") is not None:
        return share[f"{key}_pct"], share[f"{key}_pct"]
    if share.get(f"{key}_high_pct") is not None:
        return share[f"{key}_low_pct"], share[f"{key}_high_pct"]
    return None


def basis_of(meter: Meter) -> str:
    """What stored results must have been computed from to be current."""
    return f"{meter.revision}/{__version__}"


def refresh_days(meter: Meter, start: datetime | None, end: datetime | None, whole: Period | None) -> None:
    """The days from ``start`` to ``end``, out of the ``whole`` of those that a change touches."""
    period = affected_days(meter, start, end)
    rows, extremes = [], []
    for batch, wider in _batches_within(meter, period, whole) if period and whole else ():
        days = [Period.of_days(day, day, meter.zone) for day in batch.days]
        around = load_parts(meter, [wider])
        parts = around if batch == wider else load_parts(meter, [batch])
        summaries = summarise_spans(parts, [(day.start, day.end) for day in days], around)
        rows += [
            DaySummary(meter=meter, day=d.first_day, **s) for d, s in zip(days, summaries, strict=True) if s
        ]
        extremes += day_extremes(meter, parts, days)
        del parts, around, summaries
    with transaction.atomic():
        Meter.objects.lock(meter)
        first = start.astimezone(meter.zone).date() if start else date.min
        last = day_ending(end, meter.zone) if end else date.max
        DaySummary.objects.filter(meter=meter, day__range=(first, last)).delete()
        DaySummary.objects.bulk_create(rows)
        DayExtremes.objects.filter(meter=meter, day__range=(first, last)).delete()
        DayExtremes.objects.bulk_create(extremes)


def _batches_within(meter: Meter, period: Period, whole: Period) -> Iterator[tuple[Period, Period]]:
    """Each with its neighbouring days of ``whole``, so that a channel stuck across a seam is noticed."""
    reach = Period.of_days(period.first_day - _SEAM, period.last_day + _SEAM, meter.zone).within(whole)
    for wider in batches(meter, reach or period):
        if batch := wider.within(period):
            yield batch, wider


def refresh_latest(meter: Meter) -> None:
    if meter.recorded is None:
        LatestAnalysis.objects.filter(meter=meter).delete()
        return
    period = meter.recorded.last(DEFAULT_DAYS)
    try:
        parts = load_parts(meter, [period])
    except ValidationError:
        # A week of spectra every few seconds is more than fits in memory.
        period = period.last(1)
        parts = load_parts(meter, [period])
    result = analyze_parts(parts)
    phase = worst_phase(result)
    low, high = share_bounds(result["thd_share"].get(phase, {})) or (None, None)
    values = {
        "start": period.start,
        "end": period.end,
        "computed_from": basis_of(meter),
        "result": result,
        "thd_u_pct": result["power"].get(phase, {}).get("thd_u_pct"),
        "customer_low_pct": low,
        "customer_high_pct": high,
        "billable_kvarh": result["energy"].get("billable_kvarh"),
        "thd_i_pct": max(_of_phases(result, "thd_i_pct"), default=None),
        "s_va": sum(_of_phases(result, "s_va")) or None,
        "emission_pct": _emission_pct(result, site_of(meter, None).phase_v),
        "resonance_risk": any(
            result["resonance"].get(key) for key in ("screening_near_orders", "suspect_orders")
        ),
    }
    LatestAnalysis.objects.update_or_create(meter=meter, defaults=values)


def _of_phases(result: dict[str, Any], key: str) -> list[float]:
    return [
        found[key]
        for name, found in result["power"].items()
        if name != "total" and found.get(key) is not None
    ]


def _emission_pct(result: dict[str, Any], phase_v: float) -> dict[str, tuple[float, bool]]:
    found: dict[str, list[tuple[float, bool]]] = {}
    for order, entry in (item for orders in result["responsibility"].values() for item in orders.items()):
        exact, bound = entry.get("emission_p95_v"), entry.get("emission_high_p95_v")
        if (volts := bound if exact is None else exact) is not None:
            found.setdefault(order, []).append((round(100 * volts / phase_v, 4), exact is not None))
    return {order: max(phases) for order, phases in found.items()}
