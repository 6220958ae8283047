from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from meters.forms import CONTRACT_FIELDS, CUSTOMER_FIELDS, METER_FIELDS
from meters.models import Contract, Customer, Meter
from meters.views import columns
from pqportal.accounts.roles import Right
from pqportal.web.pages import Link, ObjectPage, facts
from pqportal.web.tables import Column, Table


class AssetPage(ObjectPage):
    right = Right.STAFF
    fields: list[str] = []

    def get_template_names(self) -> list[str]:
        return [f"meters/{self.model._meta.model_name}.html"]

    def tables(self) -> dict[str, Table]:
        return {}

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(facts=facts(self.object, *self.fields), **self.tables(), **kwargs)


class CustomerPage(AssetPage):
    section, model, fields = "customers", Customer, CUSTOMER_FIELDS[1:]

    def tables(self) -> dict[str, Table]:
        users = [
            Column(_("User name"), "username"),
            Column(_("Email address"), "email"),
            Column(_("Last signed in"), "last_login"),
        ]
        if self.user.can(Right.EDIT_CUSTOMERS):
            users.append(Column(_("Action"), self._removal))
        return {
            "contracts": Table(columns.CONTRACTS, self.object.contracts.select_related("meter")).without(
                "customer__name"
            ),
            "users": Table(users, self.object.users.all()),
        }

    def _removal(self, member: Any) -> Link:
        return Link(_("Remove"), reverse("customer-access-remove", args=[self.object.pk, member.pk]))


class ContractPage(AssetPage):
    section, model, fields = "contracts", Contract, CONTRACT_FIELDS


class MeterSetup(AssetPage):
    section, model, lookup, fields = "meters", Meter, "serial", METER_FIELDS

    def tables(self) -> dict[str, Table]:
        edit = [columns.EDIT_SITE_DATA] if self.user.can(Right.EDIT_NETWORK) else []
        contracts = self.object.contracts.select_related("customer")
        return {
            "site_data": Table([*columns.SITE_DATA, *edit], self.object.site_data.all()),
            "contracts": Table(columns.CONTRACTS, contracts).without("meter__serial"),
        }
