"""The columns of an asset sheet, and the headings by which they are known."""

import re
import unicodedata
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from typing import Any

from django.db.models import Model
from django.utils import translation
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from meters.models import Contract, Customer, Feeder, Meter, SiteData, Substation
from pqportal.web.pages import Text


@dataclass(frozen=True, eq=False)
class SheetColumn:
    name: str
    model: type[Model]
    field_name: str
    example: str = ""
    # Other headings, separated by commas.
    aliases: str = ""
    note: Text = ""

    @property
    def field(self) -> Any:
        return self.model._meta.get_field(self.field_name)

    @property
    def label(self) -> str:
        return str(capfirst(self.field.verbose_name))

    @property
    def meaning(self) -> str:
        return f"{self.label}. {self.note or self.field.help_text}".strip()


_NEW = _("A new one needs it.")
COLUMNS = [
    SheetColumn(
        "substation", Substation, "name", "North", "substation name", _("Identifies the substation.")
    ),
    SheetColumn("substation_notes", Substation, "notes"),
    SheetColumn("feeder", Feeder, "name", "Town", "feeder name", _("Identifies it within its substation.")),
    SheetColumn("feeder_kv", Feeder, "kv", "20", "feeder voltage, feeder voltage kv", _NEW),
    SheetColumn("feeder_notes", Feeder, "notes"),
    SheetColumn(
        "serial",
        Meter,
        "serial",
        "004711",
        "meter, serial number, serial no, meter serial number, meter number",
        _("Identifies the meter. A new one also needs its feeder, kv and timezone."),
    ),
    SheetColumn("meter_name", Meter, "name", "Mill Street 4"),
    SheetColumn(
        "kv", Meter, "kv", "0.4", "voltage, voltage kv, nominal voltage, nominal voltage kv, meter kv"
    ),
    SheetColumn("timezone", Meter, "timezone", "Europe/Ljubljana", "", _NEW),
    SheetColumn("wiring", Meter, "wiring", "3p4w", "", _("3p4w (the default), 3p3w or 1p2w.")),
    SheetColumn("frequency_hz", Meter, "frequency_hz", "50", "frequency", _("50 (the default) or 60.")),
    SheetColumn("exports", Meter, "exports", "no", "", _("Yes, or no (the default).")),
    SheetColumn("is_permanent", Meter, "is_permanent", "yes", "permanent", _("Yes (the default), or no.")),
    SheetColumn("meter_notes", Meter, "notes"),
    SheetColumn(
        "site_from",
        SiteData,
        "first_day",
        "",
        "site data from",
        _("Empty for a meter's first site data. Later, the day on which something was replaced."),
    ),
    SheetColumn("sk_mva", SiteData, "sk_mva", "50", "short-circuit power"),
    SheetColumn("r_x", SiteData, "r_x", "0.1"),
    SheetColumn("transformer_mva", SiteData, "transformer_mva", "0.4"),
    SheetColumn("transformer_uk_pct", SiteData, "transformer_uk_pct", "4.9", "uk, uk pct, transformer uk"),
    SheetColumn("transformer_r_x", SiteData, "transformer_r_x", "0.2"),
    SheetColumn("capacity_kva", SiteData, "capacity_kva"),
    SheetColumn("ct_ratio", SiteData, "ct_ratio", "400/5", "ct"),
    SheetColumn("vt_ratio", SiteData, "vt_ratio", "1", "vt, pt ratio"),
    SheetColumn("capacitor_kvar", SiteData, "capacitor_kvar"),
    SheetColumn("capacitor_tuned_order", SiteData, "capacitor_tuned_order"),
    SheetColumn(
        "customer_number", Customer, "number", "C-1001", "customer no", _("Identifies the customer.")
    ),
    SheetColumn("customer_name", Customer, "name", "Mill Bakery", "customer", _NEW),
    SheetColumn("customer_address", Customer, "address", "", "address"),
    SheetColumn("customer_email", Customer, "email", "", "email"),
    SheetColumn(
        "contract_from",
        Contract,
        "first_day",
        "2026-01-01",
        "contract start",
        _("A row with a meter and a customer is a contract, which this day identifies."),
    ),
    SheetColumn("contract_to", Contract, "last_day", "", "contract end"),
    SheetColumn("agreed_kva", Contract, "agreed_kva", "250", "agreed power"),
    SheetColumn("demand_a", Contract, "demand_a"),
]
BY_NAME = {column.name: column for column in COLUMNS}
BY_FIELD = {(column.model, column.field_name): column for column in COLUMNS}


def column_for(heading: str, title: str = "") -> SheetColumn | None:
    """In a sheet or a file called Customers, "name" is the customer's."""
    kind = _plain(title.partition(".")[0]).removesuffix("s")
    known = _headings()
    return known.get(kind + _plain(heading)) or known.get(_plain(heading)) if _plain(heading) else None


def resembling(heading: str) -> list[str]:
    """The names of the columns that an unknown heading may have meant."""
    known, plain = _headings(), _plain(heading)
    if plain in ("name", "notes"):
        return [column.name for column in COLUMNS if column.field_name == plain]
    return [known[each].name for each in get_close_matches(plain, known, n=1, cutoff=0.78)]


def _plain(heading: str) -> str:
    text = unicodedata.normalize("NFKC", heading[:100]).casefold().replace("%", "pct")
    return re.sub(r"[\W_]", "", text)


@cache
def _headings() -> dict[str, SheetColumn]:
    """The columns' names, their aliases, and the labels of the portal's own forms."""
    with translation.override(None):
        labels = [_plain(column.label) for column in COLUMNS]
    known = {}
    for column, label in zip(COLUMNS, labels, strict=True):
        known[f"{column.model._meta.model_name}{label}"] = column
        if labels.count(label) == 1:
            known[label] = column
    for column in COLUMNS:
        known |= {_plain(name): column for name in (column.name, *column.aliases.split(",")) if name}
    return known
