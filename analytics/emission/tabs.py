"""The tabs of the meter page."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext as _

from analytics.core.caveats import why_no_split
from analytics.emission.captures import CaptureList
from analytics.emission.extremes import Outline
from analytics.emission.panels import coverage, measured, methods, phasors, power, responsibility
from analytics.emission.panels.responsibility import Harmonic, largest_order, split_orders
from analytics.emission.summaries import analysis_of, worst_phase
from analytics.emission.trend_tab import TrendTab
from analytics.emission.trends import trend_options
from analytics.panels import MeterTab, Panel
from meters.models import StoredCapture, Upload
from meters.views.columns import UPLOADS
from pqportal.accounts.roles import Right
from pqportal.web.pages import Link
from pqportal.web.storable import is_id
from pqportal.web.tables import Table

_UPLOADS_SHOWN = 20


class AnalysisTab(MeterTab):
    @cached_property
    def result(self) -> dict[str, Any]:
        return analysis_of(self.selection)

    @property
    def site_data_link(self) -> Link | None:
        if not self.user.can(Right.EDIT_NETWORK):
            return None
        return Link(_("Open the site data"), reverse("meter-setup", args=[self.object.serial]))

    @cached_property
    def split_phases(self) -> dict[str, str]:
        return {
            phase: phase
            for phase in sorted(self.result["responsibility"])
            if split_orders(self.result, phase)
        }

    def no_split(self) -> Panel:
        parts = self.selection.parts
        reason = (
            why_no_split(parts)
            if not any(self.result["thd_share"].values())
            else _("no harmonic voltage was measured.")
        )
        lacks_supply = all(part.site.short_circuit_ohm is None for part in parts)
        sentence = _("The data cannot tell who is responsible: %(reason)s") % {"reason": reason}
        return Panel(
            "by-order", _("Who is responsible?"), sentence, cure=self.site_data_link if lacks_supply else None
        )


class Summary(TrendTab, AnalysisTab):
    template_name = "emission/summary.html"

    def panels(self) -> Iterator[Panel]:
        selection, result = self.selection, self.result
        if self.split_phases:
            phase = self.choices.pick("phase", _("Phase"), self.split_phases, worst_phase(result))
            orders = split_orders(result, phase)
            top = largest_order(orders)
            by_order = responsibility.by_order(selection, result, phase)
            sentence = Harmonic(selection, phase, top, orders[top]).sentence()
            yield replace(by_order, title=_("Who is responsible?"), sentence=sentence, half_width=True)
        else:
            yield replace(self.no_split(), half_width=True)
        yield replace(
            power.breakdown(selection, result), title=_("How much distortion power?"), half_width=True
        )
        if quantities := trend_options(selection.parts):
            yield measured.trend(selection, next(iter(quantities)))

    def first_panels(self, outline: Outline) -> Iterator[Panel]:
        yield self.stand_in("by-order", _("Who is responsible?"), half_width=True)
        yield self.stand_in("breakdown", _("How much distortion power?"), half_width=True)
        yield from self.outlined_trend(outline, next(iter(outline.options), ""))

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        key = self.request.GET.get("upload", "")
        uploads = Upload.objects.visible_to(self.user).filter(meter=self.object)
        return super().get_context_data(
            caveats=self.result["warnings"] if self.all_panels and not self.outline else [],
            is_live=not {"from", "to"} & self.query.keys()
            and self.object.uploads.filter(
                is_pushed=True, is_stored=True, last_reading=self.object.last_reading
            ).exists(),
            upload=uploads.filter(pk=key).first() if is_id(key) else None,
            **kwargs,
        )


class Measurements(TrendTab):
    def first_panels(self, outline: Outline) -> Iterator[Panel]:
        yield from self.outlined_trend(outline, self.choices.pick("trend", _("Trend"), outline.options))
        yield self.stand_in("spectrum", _("Spectrum"))

    def panels(self) -> Iterator[Panel]:
        selection, pick = self.selection, self.choices.pick
        if quantity := pick("trend", _("Trend"), trend_options(selection.parts)):
            yield measured.trend(selection, quantity)
        spectra = measured.recorded_spectra(selection.parts)
        if not spectra:
            yield Panel(
                "spectrum",
                _("Spectrum"),
                _("These readings hold no harmonics. Upload an analyser's file to see them."),
            )
            return
        kind = pick("spectrum", _("Spectrum"), {key: measured.SPECTRA[key] for key in spectra})
        phase = pick("phase", _("Heat map"), {name: name for name in spectra[kind]})
        yield measured.spectrum(selection, kind, spectra[kind])
        yield measured.heat_map(selection, kind, phase, spectra[kind][phase])


class Responsibility(AnalysisTab):
    def panels(self) -> Iterator[Panel]:
        selection, result, pick = self.selection, self.result, self.choices.pick
        if not self.split_phases:
            yield self.no_split()
            return
        phase = pick("phase", _("Phase"), self.split_phases, worst_phase(result))
        orders = split_orders(result, phase)
        order = int(pick("order", _("Order"), {str(h): str(h) for h in orders}, str(largest_order(orders))))
        harmonic = Harmonic(selection, phase, order, orders[order])
        if harmonic.has_angles:
            harmonic = replace(
                harmonic, side=pick("side", _("Split"), {"voltage": _("Voltage"), "current": _("Current")})
            )
        moments = {"95": _("95th percentile"), "50": _("Median"), "100": _("Highest")}
        diagram = phasors.diagram(harmonic, int(pick("moment", _("Phasors at"), moments)))
        by_order = responsibility.by_order(selection, result, phase, harmonic.side)
        yield responsibility.over_time(harmonic)
        if harmonic.has_angles:
            yield from (responsibility.by_hour(harmonic), diagram, by_order)
        else:
            yield from (replace(by_order, half_width=True), diagram)
        yield responsibility.emission(result, phase)


class Power(AnalysisTab):
    def panels(self) -> Iterator[Panel]:
        selection, result = self.selection, self.result
        yield from filter(
            None,
            [power.breakdown(selection, result), power.energy(selection, result), power.all_powers(result)],
        )


class Methods(AnalysisTab):
    def panels(self) -> Iterator[Panel]:
        result = self.result
        phase = self.choices.pick(
            "phase", _("Phase"), {name: name for name in sorted(result["source"])}, worst_phase(result)
        )
        if phase:
            yield from filter(None, [methods.overall(result, phase), methods.by_order(result, phase)])
        else:
            yield self.no_split()


class Data(MeterTab):
    def panels(self) -> Iterator[Panel]:
        yield from coverage.by_day(self.selection)
        if days := list(self.object.days.visible_to(self.user)):
            yield coverage.whole_record(days)
        period = self.selection.period
        uploads = self.object.uploads.visible_to(self.user).filter(
            is_stored=True, first_reading__lt=period.end, last_reading__gt=period.start
        )
        if shown := list(uploads.prefetch_related("originals")[:_UPLOADS_SHOWN]):
            doubtful = [
                finding["message"] for upload in shown for finding in upload.report.get("findings", [])
            ]
            sentence = _("Nothing looked wrong in the files behind this period.")
            if doubtful:
                sentence = _("Something looked wrong in the files behind this period: %(first)s") % {
                    "first": doubtful[0]
                }
            everything = Link(
                _("All uploads of this meter"), f"{reverse('uploads')}?{urlencode({'q': self.object.serial})}"
            )
            yield Panel(
                "uploads",
                _("Source files"),
                sentence,
                table=Table(UPLOADS, shown).without("meter__serial"),
                cure=everything,
            )
        if found := list(
            StoredCapture.objects.filter(upload__in=uploads).select_related("upload__meter")[:_UPLOADS_SHOWN]
        ):
            table = Table(CaptureList.columns, found).without("upload__meter__serial")
            more = Link(
                _("All captures of this meter"),
                f"{reverse('captures')}?{urlencode({'q': self.object.serial})}",
            )
            yield Panel(
                "captures",
                _("Waveforms"),
                _("These captures came with the period's files."),
                table=table,
                cure=more,
            )
