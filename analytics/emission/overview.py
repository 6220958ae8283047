"""The first page for staff: every meter's latest week."""

from typing import Any

from django.db.models import F, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from analytics.emission.models import LatestAnalysis
from analytics.emission.wording import VERDICTS, main_cause, share_text
from meters.models import Feeder, Meter, Substation, Upload
from meters.views.lists import MeterFilters
from pqportal.accounts.roles import Right
from pqportal.jobs.models import Job
from pqportal.web.lists import ListPage
from pqportal.web.pages import Link, link_to
from pqportal.web.tables import Column, Status


def _bounds(meter: Meter) -> tuple[float, float] | None:
    latest = getattr(meter, "latest", None)
    return (
        None
        if latest is None or latest.customer_low_pct is None
        else (latest.customer_low_pct, latest.customer_high_pct)
    )


def _cause(meter: Meter) -> Status:
    return VERDICTS[main_cause(_bounds(meter))] if hasattr(meter, "latest") else Status(_("No readings"))


def _resonance(meter: Meter) -> Status | None:
    return Status(_("At risk"), "warn") if hasattr(meter, "latest") and meter.latest.resonance_risk else None


class Overview(ListPage):
    right, section, model, title = Right.STAFF, "home", Meter, _("Overview")
    template_name = "emission/overview.html"
    search, filters = ["serial", "name"], MeterFilters
    columns = [
        Column(_("Meter"), link_to, "serial"),
        Column(_("Name"), "name", "name"),
        Column(_("Latest week"), "latest.period", "latest__end"),
        Column(_("Voltage THD (%)"), "latest.thd_u_pct", "latest__thd_u_pct", numeric=True, decimals=1),
        Column(
            _("Customer's share"),
            lambda meter: share_text(_bounds(meter)),
            "latest__customer_low_pct",
            numeric=True,
        ),
        Column(_("Main cause"), _cause),
        Column(
            _("Above allowance (kvarh)"),
            "latest.billable_kvarh",
            "latest__billable_kvarh",
            numeric=True,
            decimals=0,
        ),
        Column(_("Resonance"), _resonance, "latest__resonance_risk"),
    ]

    def queryset(self) -> QuerySet:
        meters = super().queryset().select_related("latest").defer("latest__result")
        return meters.order_by(F("latest__thd_u_pct").desc(nulls_last=True), "serial")

    def actions(self) -> list[Link]:
        return (
            [Link(_("Upload files"), reverse("upload-new"))]
            if self.user.can(Right.EDIT_NETWORK) and Meter.objects.exists()
            else []
        )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        latest = LatestAnalysis.objects.visible_to(self.user)
        steps = [
            (Link(_("Create a substation"), reverse("substation-new")), Substation.objects.exists()),
            (Link(_("Add a feeder to it"), reverse("feeder-new")), Feeder.objects.exists()),
            (Link(_("Add a meter, with its supply data"), reverse("meter-new")), Meter.objects.exists()),
            (Link(_("Upload the meter's files"), reverse("upload-new")), Upload.objects.exists()),
        ]
        return super().get_context_data(
            steps=[] if all(done for _link, done in steps) else steps,
            working=Job.objects.visible_to(self.user).unfinished().count(),
            analysed=latest.count(),
            by_customer=latest.filter(customer_low_pct__gt=50).count(),
            at_risk=latest.filter(resonance_risk=True).count(),
            **kwargs,
        )
