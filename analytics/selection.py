"""A meter and a period, as one user may see them. Pages, charts, downloads and the API all start here."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter
from rest_framework import viewsets

from analytics.core.part import Part
from analytics.readings import load_parts
from meters.models import Meter
from pqportal.accounts.roles import Right
from pqportal.web.api import Scoped
from pqportal.web.periods import Period, period_from_query

API_DEFAULT_DAYS = 31
PERIOD_PARAMETERS = [
    OpenApiParameter(
        "from", str, description="The first local day, such as 2026-01-07, or an instant in ISO 8601."
    ),
    OpenApiParameter(
        "to",
        str,
        description="The last local day, included, or an instant. With neither: the last 31 days with data.",
    ),
]


@dataclass(frozen=True)
class Selection:
    meter: Meter
    period: Period
    # Every span of the meter's readings that the user may see, whatever the period.
    visible: list[Period]

    @classmethod
    def from_query(cls, meter: Meter, user: Any, query: Mapping[str, Any], default_days: int) -> "Selection":
        visible = meter.periods_visible_to(user)
        today = timezone.localdate(timezone=meter.zone)
        available = Period.of_days(today, today, meter.zone)
        if visible:
            available = Period(visible[0].start, visible[-1].end, meter.zone)
        return cls(meter, period_from_query(query, available, default_days), visible)

    @cached_property
    def spans(self) -> list[Period]:
        return [span for each in self.visible if (span := self.period.within(each))]

    @cached_property
    def parts(self) -> list[Part]:
        return load_parts(self.meter, self.spans)


class MeterViewSet(Scoped, viewsets.GenericViewSet):
    """A customer gets only the days of their own contracts."""

    right = Right.ANY
    queryset = Meter.objects.all()
    lookup_field, lookup_value_regex = "serial", "[^/]+"
    filter_backends: Any = ()

    def selection(self) -> Selection:
        return Selection.from_query(
            self.get_object(), self.request.user, self.request.query_params, API_DEFAULT_DAYS
        )
