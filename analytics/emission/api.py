from typing import Any

from django.http import StreamingHttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers, viewsets
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from analytics.core.series import gather
from analytics.emission.summaries import analysis_of
from analytics.panels import series_rows
from analytics.selection import Selection
from meters.models import Meter
from meters.readers.channels import sort_key
from pqportal.accounts.roles import Right
from pqportal.web.api import AnyAccept, Scoped
from pqportal.web.tables import csv_response

DEFAULT_DAYS = 31
PERIOD = [
    OpenApiParameter(
        "from", str, description="The first local day, such as 2026-01-07, or an instant in ISO 8601."
    ),
    OpenApiParameter(
        "to",
        str,
        description="The last local day, included, or an instant. With neither: the last 31 days with data.",
    ),
]


class AnalysisSerializer(serializers.Serializer):
    """Describes the answer for the API's page. A figure that cannot be known is null or absent."""

    period = serializers.DictField(
        allow_null=True, help_text="`start`, `end`, `intervals` and `hours` of the readings."
    )
    power = serializers.DictField(
        help_text="Means by phase, such as `power.L1.d_budeanu_var`, and `power.total`."
    )
    energy = serializers.DictField(
        help_text="`basis`, `active_kwh`, `distortion_kvarh`, `billable_kvarh`, `helpful_kvarh`."
    )
    responsibility = serializers.DictField(
        help_text="By phase and order, such as `responsibility.L1.5.voltage_customer_v`."
    )
    thd_share = serializers.DictField(
        help_text="By phase: `customer_pct`, or `customer_low_pct` and `customer_high_pct`."
    )
    source = serializers.DictField(  # type: ignore[assignment]
        help_text="By phase, each rival method's answer: customer, supply, none or undecided."
    )
    resonance = serializers.DictField(
        help_text="`screening_order`, and `screening_near_orders` that it endangers."
    )
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="Caveats, and why a result is absent."
    )


class MeterResultViewSet(Scoped, viewsets.GenericViewSet):
    """A customer gets only the days of their own contracts."""

    right = Right.ANY
    queryset = Meter.objects.all()
    lookup_field, lookup_value_regex = "serial", "[^/]+"
    filter_backends: Any = ()

    def selection(self) -> Selection:
        return Selection.from_query(
            self.get_object(), self.request.user, self.request.query_params, DEFAULT_DAYS
        )

    @extend_schema(parameters=PERIOD, responses=AnalysisSerializer)
    @action(detail=True)
    def analysis(self, request: Request, serial: str) -> Response:
        """Every analysis of a period: the object that `pqportal analyze --json` prints."""
        return Response(analysis_of(self.selection()))

    @extend_schema(parameters=PERIOD, responses={(200, "text/csv"): OpenApiTypes.STR})
    @action(detail=True, content_negotiation_class=AnyAccept)
    def readings(self, request: Request, serial: str) -> StreamingHttpResponse:
        """The stored readings as a native table, in primary units. Each instant appears once."""
        selection = self.selection()
        series = gather(selection.parts, lambda part: part.recording.channels)
        rows = series_rows(series, selection.period.zone, sorted(series.columns, key=sort_key))
        return csv_response(f"{serial}-readings", next(rows), rows)


ROUTES = [("meters", MeterResultViewSet, "meter-result")]
