"""From a meter in the database to the parts that the analyses take."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError

from analytics.core.part import Part, parts_of
from analytics.core.site import Customer, Site, Supply, Transformer
from analytics.resonance.models import Attachment
from meters.models import Contract, Meter, SiteData
from meters.store.loading import Stretch, Wanted, current_segments, load, load_each
from pqportal.web.periods import Period, day_ending

_VALUES_A_BATCH = 40_000_000
# Eight weeks of 10-minute spectra. Fewer add work for each run, and more need fresh memory, which is slow.
_VALUES_A_RUN = 5_000_000


def site_of(meter: Meter, data: SiteData | None, contract: Contract | None = None) -> Site:
    data = data or SiteData()
    transformer = None
    if data.transformer_mva and data.transformer_uk_pct:
        transformer = Transformer(data.transformer_mva, data.transformer_uk_pct, data.transformer_r_x)
    return Site(
        kv=meter.kv,
        frequency_hz=meter.frequency_hz,
        timezone=meter.timezone,
        wiring=meter.wiring,
        supply=Supply(data.sk_mva, data.r_x, data.capacity_kva),
        transformer=transformer,
        customer=Customer(
            agreed_kva=contract.agreed_kva if contract else None,
            demand_a=contract.demand_a if contract else None,
            capacitor_kvar=data.capacitor_kvar,
            capacitor_tuned_order=data.capacitor_tuned_order,
            emission_limit_pct={int(h): pct for h, pct in contract.emission_limit_pct.items()}
            if contract
            else {},
        ),
    )


def load_parts(meter: Meter, periods: Sequence[Period], wanted: Wanted = None) -> list[Part]:
    stretches = [stretch for period in periods for stretch in load(meter, period, wanted)]
    return parts_from(meter, stretches, harmonic_ohm=_harmonic_ohm(meter) if stretches else {})


def calendar_week(meter: Meter, monday: date) -> Period:
    return Period.of_days(monday, monday + timedelta(days=6), meter.zone)


def weekly_parts(meter: Meter, mondays: Sequence[date]) -> Iterator[tuple[date, list[Part] | None]]:
    """Those of some calendar weeks that have readings, one at a time. None for one too large to load."""
    weeks, harmonic_ohm = [calendar_week(meter, monday) for monday in mondays], _harmonic_ohm(meter)
    loading = load_each(meter, weeks)
    for done, monday in enumerate(mondays, 1):
        try:
            stretches = next(loading)
        except ValidationError:
            loading = load_each(meter, weeks[done:])
            yield monday, None
            continue
        if parts := parts_from(meter, stretches, harmonic_ohm=harmonic_ohm):
            yield monday, parts


def _harmonic_ohm(meter: Meter) -> Mapping[int, complex]:
    attached = Attachment.objects.filter(meter=meter).exclude(supply_ohm={}).first()
    return attached.harmonic_ohm if attached else {}


def parts_from(meter: Meter, stretches: Iterable[Stretch], **others: Any) -> list[Part]:
    """``others`` are further fields of the site, such as its tariff."""
    sites = ((stretch, site_of(meter, stretch.site_data, stretch.contract)) for stretch in stretches)
    return [
        part for stretch, site in sites for part in parts_of([stretch.recording], replace(site, **others))
    ]


def affected_days(meter: Meter, start: datetime | None, end: datetime | None) -> Period | None:
    """The local days with readings that a change between two moments touches."""
    recorded = meter.recorded
    if recorded is None:
        return None
    return recorded.within(Period.covering(start or recorded.start, end or recorded.end, meter.zone))


def batches(meter: Meter, period: Period) -> Iterator[Period]:
    """The days of a period that have readings, in runs small enough to hold in memory."""
    values = _values_by_day(meter, period)
    run: list[date] = []
    held = 0
    for day in sorted(values):
        if run and (held + values[day] > _VALUES_A_BATCH or (day - run[-1]).days > 1):
            yield Period.of_days(run[0], run[-1], meter.zone)
            run, held = [], 0
        run.append(day)
        held += values[day]
    if run:
        yield Period.of_days(run[0], run[-1], meter.zone)


def _values_by_day(meter: Meter, period: Period) -> dict[date, int]:
    """About how many values each of a period's days has, if it has any."""
    values: Counter[date] = Counter()
    for segment in current_segments(meter, period):
        days = Period.covering(segment.first_reading, segment.last_reading, meter.zone).days
        values.update(dict.fromkeys(days, segment.rows * segment.channels // len(days)))
    first, last = period.first_day, period.last_day
    return {day: count for day, count in values.items() if first <= day <= last}


def monday_range(meter: Meter, start: datetime | None, end: datetime | None) -> tuple[date, date]:
    """The bounds within which lie the Mondays of the weeks that a change touches."""
    first = start.astimezone(meter.zone).date() if start else date.min
    return first - timedelta(days=first.weekday()), day_ending(end, meter.zone) if end else date.max


def runs_of_weeks(meter: Meter, start: datetime | None, end: datetime | None) -> list[list[date]]:
    """The Mondays of the calendar weeks with readings that a change touches, a few weeks at a time."""
    if meter.recorded is None:
        return []
    first, last = monday_range(meter, start, end)
    until = min(last, meter.recorded.last_day)
    weeks = Period.of_days(
        max(first, meter.recorded.first_day), until + timedelta(days=6 - until.weekday()), meter.zone
    )
    values: Counter[date] = Counter()
    for day, count in _values_by_day(meter, weeks).items():
        values[day - timedelta(days=day.weekday())] += count
    runs: list[list[date]] = []
    for monday in sorted(monday for monday in values if first <= monday <= last):
        if not runs or sum(values[each] for each in (*runs[-1], monday)) > _VALUES_A_RUN:
            runs.append([])
        runs[-1].append(monday)
    return runs
