"""A meter's tabs are made of panels: one plain sentence, the chart beneath it, and its data to download."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, StreamingHttpResponse
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from analytics.charts import Figure, local_times
from analytics.core.series import Series
from analytics.selection import Selection
from meters.models import Meter
from pqportal.accounts.roles import Right
from pqportal.web.pages import Link, ObjectPage, Text
from pqportal.web.tables import Table, csv_response

# The last day is seldom finished, so it takes eight days to hold a whole week.
DEFAULT_DAYS = 8
LONGEST_DAYS = 5 * 366
# A header, then the rows.
Rows = Iterable[Iterable[Any]]


@dataclass(frozen=True)
class Panel:
    key: str
    title: Text
    sentence: str
    figure: Figure | None = None
    table: Table | None = None
    note: Text = ""
    # Where to go to supply what is missing.
    cure: Link | None = None
    # The full data behind a figure. A panel without it offers its table.
    data: Callable[[], Rows] | None = None
    half_width: bool = False
    # Stands in for a panel that is still being worked out.
    is_awaited: bool = False
    # An SVG picture, such as a single-line diagram.
    drawing: SafeString | None = None

    @property
    def can_download(self) -> bool:
        return bool(self.data or self.table)


@dataclass(frozen=True)
class Choice:
    """A control in a tab's toolbar, whose value lives in the URL."""

    name: str
    label: Text
    options: Mapping[str, Text]
    value: str


@dataclass
class Choices:
    query: Mapping[str, Any]
    made: list[Choice] = field(default_factory=list)

    def pick(self, name: str, label: Text, options: Mapping[str, Text], default: str = "") -> str:
        """The option that the URL asks for if there is such a one, else the default or the first."""
        wishes = (str(self.query.get(name)), default, *options)
        value = next((wish for wish in wishes if wish in options), "")
        if options:
            self.made.append(Choice(name, label, options, value))
        return value


def series_rows(series: Series, zone: ZoneInfo, keys: Sequence[str] | None = None) -> Iterator[Sequence[Any]]:
    """Every interval, unthinned, with its end in ISO 8601."""
    keys = [key for key in keys or series.columns if series.known(key).any()]
    yield ["time", "seconds", *keys]
    stamps = local_times(series.time, zone).dt.strftime("%Y-%m-%dT%H:%M:%S%.f%:z")
    yield from zip(stamps, series.seconds.tolist(), *(series[key].tolist() for key in keys), strict=True)


def record_rows(records: Sequence[Mapping[str, Any]]) -> Iterator[Sequence[Any]]:
    keys = list(dict.fromkeys(key for record in records for key in record))
    yield keys
    yield from ([record.get(key) for key in keys] for record in records)


def panel_csv(panels: Iterable[Panel], key: str, name: str) -> StreamingHttpResponse:
    """The data of the panel with a key, which also fills ``{key}`` in the file's name."""
    for panel in panels:
        if panel.key == key and panel.data:
            rows = iter(panel.data())
            return csv_response(name.replace("{key}", key), next(rows), rows)
        if panel.key == key and panel.table:
            return panel.table.as_csv(name.replace("{key}", key))
    raise Http404


class MeterTab(ObjectPage):
    right, section, model, lookup = Right.ANY, "meters", Meter, "serial"
    template_name = "analytics/meter_tab.html"

    def panels(self) -> Iterable[Panel]:
        """Called only when the period has readings."""
        raise NotImplementedError

    @cached_property
    def query(self) -> Mapping[str, Any]:
        return self.request.GET

    @cached_property
    def selection(self) -> Selection:
        try:
            selection = Selection.from_query(self.object, self.user, self.query, DEFAULT_DAYS)
            if selection.period.seconds > LONGEST_DAYS * 86400:
                raise ValidationError(_("A page shows five years at most."))
            self.prepare(selection)
        except ValidationError as error:
            messages.warning(
                self.request, _("%(problem)s Showing the latest day.") % {"problem": error.messages[0]}
            )
            return Selection.from_query(self.object, self.user, {}, 1)
        return selection

    def prepare(self, selection: Selection) -> None:
        """Load what the panels need, or raise a ValidationError."""
        selection.parts  # noqa: B018

    @cached_property
    def choices(self) -> Choices:
        return Choices(self.query)

    @cached_property
    def all_panels(self) -> list[Panel]:
        return list(self.panels()) if self.selection.parts else []

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if "csv" not in request.GET:
            return super().get(request, *args, **kwargs)
        period = self.selection.period
        name = f"{self.object.serial}-{{key}}-{period.first_day}-{period.last_day}"
        return panel_csv(self.all_panels, request.GET["csv"], name)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        selection = self.selection
        period, visible = selection.period, selection.visible
        return super().get_context_data(
            panels=self.all_panels,
            choices=self.choices.made,
            period=period,
            latest=visible[-1].last(DEFAULT_DAYS) if visible else None,
            earlier=period.shifted(-1) if visible and visible[0].start < period.start else None,
            later=period.shifted(1) if visible and visible[-1].end > period.end else None,
            **kwargs,
        )
