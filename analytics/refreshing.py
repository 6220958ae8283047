"""Bringing a meter's summaries, verdicts and estimates up to date, in one walk through its readings."""

from datetime import datetime
from itertools import pairwise
from typing import Any

from analytics.compliance import verdicts
from analytics.compliance.assessment import Judges
from analytics.compliance.models import WeekVerdict
from analytics.compliance.standards import limit_sets_of
from analytics.emission import summaries
from analytics.readings import affected_days, runs_of_weeks, weekly_parts
from analytics.resonance import estimates
from meters.models import Meter
from meters.store.sharing import sharing_segments
from pqportal.web.periods import midnight


def refresh(sender: type, meter: Meter, start: datetime | None, end: datetime | None, **kwargs: Any) -> None:
    """Receives ``readings_changed``.

    A few weeks are decoded at a time. Their days are stored first, since a verdict rests on the peak
    currents up to its week's end. The weeks are stored last and together, so that they share an alert.
    """
    verdicts.suspend_passes(meter, start, end)
    runs, whole = runs_of_weeks(meter, start, end) or [[]], affected_days(meter, start, end)
    spans = pairwise([start, *(midnight(mondays[0], meter.zone) for mondays in runs[1:]), end])
    judged: list[WeekVerdict] = []
    limit_sets, estimated = limit_sets_of(meter), []
    with sharing_segments():
        for mondays, span in zip(runs, spans, strict=True):
            summaries.refresh_days(meter, *span, whole)
            judges = Judges(meter)
            for monday, parts in weekly_parts(meter, mondays):
                judged += verdicts.judge_week(judges, monday, parts, limit_sets)
                if parts:
                    estimated.append(estimates.estimate_week(meter, monday, parts))
                del parts
        summaries.refresh_latest(meter)
    verdicts.store(meter, start, end, judged, limit_sets)
    estimates.store(meter, start, end, estimated)
