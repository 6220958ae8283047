"""Planning the substations, feeders, customers and meters of some rows."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db.models import Model
from django.utils.translation import gettext as _

from meters.bulk.sheets.columns import BY_FIELD
from meters.bulk.sheets.plan import Draft, Plan, cells_of
from meters.bulk.sheets.remarks import Place, quoted
from meters.bulk.sheets.rows import Row
from meters.models import Customer, Feeder, Meter, Substation

# The asset that each row names, stored or not, by the row's place.
Named = dict[Place, Any]
_IN_RESULTS = ("kv", "frequency_hz", "wiring", "timezone")


class _Register:
    """The assets of one kind, and the drafts for those that the rows name. Unsaved assets have no hash."""

    def __init__(self, plan: Plan, model: type[Model], key: str) -> None:
        self.plan, self.model, self.key = plan, model, key
        self.named: Named = {}
        self._drafts: dict[int, tuple[Any, Draft]] = {}

    def rows_naming(self, rows: Iterable[Row]) -> Iterable[tuple[Row, str]]:
        for row in rows:
            cells = cells_of(row, self.model)
            if self.key in cells:
                yield row, cells[self.key].text
            elif cells:
                self.plan.errors.add(
                    row.at(BY_FIELD[self.model, self.key].name),
                    _("This is needed to tell which %(kind)s the row is about."),
                    kind=self.model._meta.verbose_name,
                )

    def note(self, row: Row, asset: Model) -> None:
        self.named[row.place] = asset
        draft = self._drafts.setdefault(id(asset), (asset, Draft(self.model, row)))[1]
        draft.take(row, self.plan.errors, but=self.key)

    def drafts(self) -> Iterable[tuple[Any, Draft]]:
        return self._drafts.values()


def plan_substations(plan: Plan, rows: list[Row]) -> Named:
    register = _Register(plan, Substation, "name")
    known = _by_name(Substation.objects.all())
    for row, name in register.rows_naming(rows):
        alike = known[_folded(name)]
        if not alike:
            alike.append(Substation(name=name))
        register.note(row, _best(alike, name))
    with_feeder = {id(register.named.get(row.place)) for row in rows if "feeder" in row.cells}
    for substation, draft in register.drafts():
        if substation.pk is None and id(substation) not in with_feeder:
            plan.warnings.add(draft.row.at("substation"), _("This makes a substation that has no feeder."))
        plan.set(substation, draft, draft.values)
    return register.named


def plan_feeders(plan: Plan, rows: list[Row], substations: Named) -> Named:
    register = _Register(plan, Feeder, "name")
    known = _by_name(Feeder.objects.select_related("substation"))
    # Rows that give the substation come first, so that the others can refer to their feeders.
    for row, name in sorted(register.rows_naming(rows), key=lambda each: each[0].place not in substations):
        alike = known[_folded(name)]
        if substation := substations.get(row.place):
            if not any(feeder.substation == substation for feeder in alike):
                alike.append(Feeder(substation=substation, name=name))
            register.note(row, _best([feeder for feeder in alike if feeder.substation == substation], name))
        elif len(alike) == 1:
            register.note(row, alike[0])
        else:
            problem = (
                _("Several substations have a feeder %(name)s.")
                if alike
                else _("The feeder %(name)s is new.")
            )
            plan.errors.add(row.at("substation"), f"{problem} {_('Give its substation.')}", name=quoted(name))
    for feeder, draft in register.drafts():
        if feeder.pk is None:
            plan.require(draft, "kv")
        plan.set(feeder, draft, draft.values)
    return register.named


def plan_customers(plan: Plan, rows: list[Row]) -> Named:
    register = _identify(plan, rows, Customer.objects.all(), Customer, "number")
    for customer, draft in register.drafts():
        if customer.pk is None:
            plan.require(draft, "name")
        plan.set(customer, draft, draft.values)
    return register.named


def plan_meters(plan: Plan, rows: list[Row], feeders: Named) -> Named:
    stored = Meter.objects.select_related("feeder__substation")
    register = _identify(plan, rows, stored, Meter, "serial")
    on_feeder: dict[int, Row] = {}
    for row in rows:
        if (meter := register.named.get(row.place)) is None:
            continue
        if "feeder" in row.cells:
            first = on_feeder.setdefault(id(meter), row)
            if {row.place, first.place} <= feeders.keys() and feeders[row.place] != feeders[first.place]:
                plan.errors.add(
                    row.at("feeder"), _("This meter is on another feeder in %(place)s."), place=first.place
                )
        elif meter.pk and (named := row.cells.get("substation")) and _is_elsewhere(meter, named.text):
            plan.errors.add(row.at("feeder"), _("To move a meter to another substation, give its feeder."))
    for meter, draft in register.drafts():
        values, placed = draft.values, on_feeder.get(id(meter))
        if placed and placed.place in feeders:
            values = {"feeder": feeders[placed.place]} | values
        if meter.pk is None:
            plan.require(draft, "kv", "timezone")
            if not placed:
                plan.errors.add(draft.row.at("feeder"), _("A new %(kind)s needs this."), kind=_("meter"))
        elif meter.last_reading:
            for name in draft.differences(meter).keys() & _IN_RESULTS:
                plan.warnings.add(
                    draft.at(name), _("The meter has readings. All its results will be recomputed.")
                )
        plan.set(meter, draft, values)
    return register.named


def _identify(
    plan: Plan, rows: list[Row], stored: Iterable[Model], model: type[Model], key: str
) -> _Register:
    """A new serial or number that differs from another only in zeros or capitals is taken for a slip."""
    register = _Register(plan, model, key)
    known = {getattr(asset, key): asset for asset in stored}
    twins = {_unpadded(text): text for text in known}
    for row, text in register.rows_naming(rows):
        if text not in known:
            if (twin := twins.setdefault(_unpadded(text), text)) != text:
                plan.errors.add(
                    row.at(BY_FIELD[model, key].name),
                    _(
                        "%(text)s differs from %(twin)s only in leading zeros or capitals. Write them "
                        "alike, or "
                        "create this %(kind)s by hand if it really is another."
                    ),
                    text=quoted(text),
                    twin=quoted(twin),
                    kind=model._meta.verbose_name,
                )
                continue
            known[text] = model(**{key: text})
        register.note(row, known[text])
    return register


def _is_elsewhere(meter: Meter, substation: str) -> bool:
    return _folded(substation) != _folded(meter.feeder.substation.name)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _unpadded(text: str) -> str:
    return re.sub(r"^0+(?=.)", "", _folded(text))


def _by_name(assets: Iterable[Any]) -> dict[str, list[Any]]:
    known = defaultdict(list)
    for asset in assets:
        known[_folded(asset.name)].append(asset)
    return known


def _best(alike: list[Any], name: str) -> Any:
    return next((asset for asset in alike if asset.name == name), alike[0])
