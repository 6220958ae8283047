"""The columns in which assets and uploads appear, on their own lists and on each other's pages."""

from datetime import datetime
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from meters.models import Meter
from pqportal.web.pages import Link, link_to
from pqportal.web.tables import Column


def local(moment: datetime | None, meter: Meter) -> datetime | None:
    return moment and moment.astimezone(meter.zone)


def linked(label: Any, attribute: str, sort: str) -> Column:
    return Column(label, lambda item: link_to(getattr(item, attribute)), sort)


KV = Column(_("Voltage (kV)"), "kv", "kv", numeric=True, exact=True)
FEEDER = Column(_("Feeder"), lambda feeder: Link(feeder.name, feeder.get_absolute_url()), "name")
METER_COUNT = Column(_("Meters"), "meter_count", "meter_count", numeric=True)
METERS = [
    Column(_("Serial"), link_to, "serial"),
    Column(_("Name"), "name", "name"),
    linked(_("Feeder"), "feeder", "feeder__name"),
    KV,
    Column(_("Last reading"), lambda meter: local(meter.last_reading, meter), "last_reading"),
]
CONTRACTS = [
    Column(
        _("Contract"), lambda c: Link(_("Contract %(number)s") % {"number": c.pk}, c.get_absolute_url()), "pk"
    ),
    linked(_("Customer"), "customer", "customer__name"),
    linked(_("Meter"), "meter", "meter__serial"),
    Column(_("First day"), "first_day", "first_day"),
    Column(_("Last day"), "last_day", "last_day"),
    Column(_("Agreed power (kVA)"), "agreed_kva", "agreed_kva", numeric=True, exact=True),
]
SITE_DATA = [
    Column(_("Valid from"), lambda data: data.first_day or _("The start")),
    *(
        Column(label, name, numeric=True, exact=True)
        for label, name in (
            (_("Short-circuit power (MVA)"), "sk_mva"),
            (_("R/X"), "r_x"),
            (_("Transformer (MVA)"), "transformer_mva"),
            (_("Its uk (%)"), "transformer_uk_pct"),
            (_("Its R/X"), "transformer_r_x"),
            (_("Capacity (kVA)"), "capacity_kva"),
            (_("CT ratio"), "ct_ratio"),
            (_("VT ratio"), "vt_ratio"),
            (_("Capacitor (kvar)"), "capacitor_kvar"),
            (_("Tuned to order"), "capacitor_tuned_order"),
        )
    ),
]
EDIT_SITE_DATA = Column(_("Action"), lambda data: Link(_("Edit"), reverse("sitedata-edit", args=[data.pk])))
UPLOADS = [
    Column(_("Upload"), link_to, "pk"),
    linked(_("Meter"), "meter", "meter__serial"),
    Column(_("Files"), "file_names"),
    Column(_("State"), "status", "state"),
    Column(_("Covers"), "period", "first_reading"),
    Column(_("Findings"), lambda u: len(u.report["findings"]) if u.report else None, numeric=True),
    Column(_("Uploaded"), "created_at", "created_at"),
]
