"""Tariffs, their versions, who is on them, and trials."""

from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.db.models import Count, QuerySet
from django.forms.models import model_to_dict
from django.http import HttpRequest
from django.urls import reverse
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _
from django_htmx.http import HttpResponseClientRefresh

from analytics.billing import forms
from analytics.billing.models import Tariff, TariffChoice, TariffVersion, Trial
from analytics.billing.money import money, trimmed
from analytics.billing.services import tariffs, trials
from analytics.billing.services.runs import last_month
from analytics.compliance.wording import coverage_text
from meters.models import Contract
from pqportal.accounts import audit
from pqportal.accounts.roles import Right
from pqportal.web.editing import EditPage, FormPage
from pqportal.web.lists import ListPage
from pqportal.web.pages import Link, ObjectPage, facts, link_to
from pqportal.web.tables import Column, Table


def term_facts(terms: Any, names: list[str]) -> list[tuple[str, Any]]:
    return [
        (label, f"{trimmed(value):,f}" if isinstance(value, Decimal) else value)
        for label, value in facts(terms, *names)
        if value is not None
    ]


class TariffList(ListPage):
    right, section, model, search, template_name = (
        Right.STAFF,
        "tariffs",
        Tariff,
        ["name"],
        "billing/tariff_list.html",
    )
    empty = _("A tariff says what distortion costs. There is none yet. You can try one on past months first.")
    columns = [
        Column(_("Tariff"), link_to, "name"),
        Column(_("Versions"), "version_count", numeric=True),
        Column(_("Contracts"), "contract_count", "contract_count", numeric=True),
    ]

    def queryset(self) -> QuerySet:
        counts = {
            "version_count": Count("versions", distinct=True),
            "contract_count": Count("choices__contract", distinct=True),
        }
        return super().queryset().annotate(**counts).order_by("name")

    def actions(self) -> list[Link]:
        return [Link(_("New tariff"), reverse("tariff-new"))] if self.user.can(Right.BILL) else []


class TariffPage(ObjectPage):
    right, section, model, template_name = Right.STAFF, "tariffs", Tariff, "billing/tariff.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        versions = list(self.object.versions.reverse())
        shown = [
            {
                "version": version,
                "facts": term_facts(version, forms.VERSION_FIELDS[1:]),
                "is_used": tariffs.is_used(version),
                "is_replaced": any(newer.first_day == version.first_day for newer in versions[:number]),
            }
            for number, version in enumerate(versions)
        ]
        on_it = self.object.choices.values("contract").distinct().count()
        return super().get_context_data(
            versions=shown,
            on_it=on_it,
            without=Contract.objects.filter(tariff_choices=None).count(),
            **kwargs,
        )


class EditTariff(EditPage):
    right, section, model, form_class, list_url = Right.BILL, "tariffs", Tariff, forms.TariffForm, "tariffs"

    @property
    def delete_url(self) -> str:
        return "" if self.is_new else reverse("tariff-delete", kwargs=self.kwargs)

    def save(self, form: Any) -> None:
        audit.save(self.user, form.instance)

    def perform(self, form: Any) -> str:
        url = super().perform(form)
        return reverse("tariff-version-new", args=[form.instance.pk]) if self.is_new else url


class TariffAction(FormPage):
    right, section, model = Right.BILL, "tariffs", Tariff


class DeleteTariff(TariffAction):
    title, button, dangerous = _("Delete this tariff?"), _("Delete"), True

    def perform(self, form: Any) -> str:
        audit.delete(self.user, Tariff.objects.get(pk=self.object.pk))
        return reverse("tariffs")


class NewVersion(TariffAction):
    title, form_class = _("New version"), forms.VersionForm
    explanation = _(
        "It holds from its first day until the next version. Prices are before tax; leave one empty for "
        "no such line."
    )

    def form_arguments(self) -> dict[str, Any]:
        latest = self.object.versions.last()
        initial = model_to_dict(latest, forms.VERSION_FIELDS[1:]) if latest else {"first_day": last_month()}
        return {"instance": TariffVersion(tariff=self.object), "initial": initial}

    def perform(self, form: Any) -> str:
        tariffs.save_version(self.user, form.instance)
        return self.back_url()


class AssignToTheRest(TariffAction):
    title, button = _("Put the other contracts on this tariff?"), _("Assign")
    explanation = _("Every contract that has no tariff gets this one, from the contract's first day.")

    def perform(self, form: Any) -> str:
        count = tariffs.assign_to_the_rest(self.user, self.object)
        messages.success(self.request, _("Contracts put on this tariff: %(count)s.") % {"count": count})
        return self.back_url()


class EditVersion(EditPage):
    right, section, model, form_class = Right.BILL, "tariffs", TariffVersion, forms.VersionForm

    @property
    def delete_url(self) -> str:
        return reverse("tariff-version-delete", kwargs=self.kwargs)

    def save(self, form: Any) -> None:
        tariffs.save_version(self.user, form.instance)


class DeleteVersion(FormPage):
    right, section, model = Right.BILL, "tariffs", TariffVersion
    title, button, dangerous = _("Delete this version, and its drafts?"), _("Delete"), True

    def perform(self, form: Any) -> str:
        tariffs.delete_version(self.user, TariffVersion.objects.get(pk=self.object.pk))
        return self.back_url()


class ChooseTariff(FormPage):
    right, section, model, form_class, title = (
        Right.BILL,
        "contracts",
        Contract,
        forms.ChoiceForm,
        _("Set the tariff"),
    )
    explanation = _(
        "It holds from that day until the contract's next choice. A month is billed in two parts where it "
        "changes."
    )

    def form_arguments(self) -> dict[str, Any]:
        initial = {} if self.object.tariff_choices.exists() else {"first_day": self.object.first_day}
        return {"instance": TariffChoice(contract=self.object), "initial": initial}

    def perform(self, form: Any) -> str:
        tariffs.choose_tariff(self.user, form.instance)
        return self.back_url()


class DropChoice(FormPage):
    right, section, model = Right.BILL, "contracts", TariffChoice
    title, button, dangerous = _("Remove this choice of tariff?"), _("Remove"), True

    def perform(self, form: Any) -> str:
        tariffs.drop_choice(self.user, TariffChoice.objects.get(pk=self.object.pk))
        return self.back_url()


class TrialList(ListPage):
    right, section, model, template_name = Right.STAFF, "tariffs", Trial, "billing/tariff_list.html"
    empty = _(
        "A trial shows what an allowance and a price would have charged each customer, and issues nothing."
    )
    columns = [
        Column(_("Trial"), link_to, "pk"),
        Column(_("Months"), "months", "first_month"),
        Column(_("Allowance"), "allowance", "allowance", numeric=True, exact=True),
        Column(
            _("Price of a kvarh"),
            lambda trial: money(trimmed(trial.distortion_price), trial.currency),
            "distortion_price",
            numeric=True,
        ),
        Column(_("Made"), "created_at", "created_at"),
    ]

    def actions(self) -> list[Link]:
        return [Link(_("New trial"), reverse("trial-new"))] if self.user.can(Right.EDIT_CUSTOMERS) else []


class NewTrial(FormPage):
    right, section, form_class = Right.EDIT_CUSTOMERS, "tariffs", forms.TrialForm
    title, button = _("Try a tariff on past months"), _("Work it out")

    def form_arguments(self) -> dict[str, Any]:
        like = Trial.objects.first() or TariffVersion.objects.last()
        initial = {"first_month": last_month(), "last_month": last_month()}
        return {
            "initial": initial
            | (model_to_dict(like, ["first_month", "last_month", *trials.TERMS]) if like else {})
        }

    def back_url(self) -> str:
        return reverse("trials")

    def perform(self, form: Any) -> str:
        trials.start_trial(self.user, form.instance)
        return str(form.instance.get_absolute_url())


class TrialPage(ObjectPage):
    right, section, model, template_name = Right.STAFF, "tariffs", Trial, "billing/trial.html"

    def table(self) -> Table:
        in_currency = {"currency": self.object.currency}
        columns = [
            Column(
                _("Customer"),
                lambda row: Link(row["customer"], reverse("customer", args=[row["customer_id"]])),
            ),
            Column(_("Meter"), "meter"),
            Column(_("Basis"), lambda row: capfirst((row["basis"] or "").replace("_", " "))),
            Column(_("Coverage"), lambda row: coverage_text(row["coverage_pct"]), numeric=True),
            Column(_("Distortion (kvarh)"), "distortion_kvarh", numeric=True, decimals=0),
            Column(_("Billed (kvarh)"), "billed_kvarh", numeric=True, decimals=0),
            Column(
                _("Charge (%(currency)s)") % in_currency, lambda row: Decimal(row["charge"]), numeric=True
            ),
            Column(
                _("As issued (%(currency)s)") % in_currency,
                lambda row: row["issued"] and Decimal(row["issued"]),
                numeric=True,
            ),
        ]
        return Table(columns, self.object.results or [])

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        if "HX-Request" in request.headers and (self.object.job is None or self.object.job.is_finished):
            return HttpResponseClientRefresh()
        return (
            self.table().as_csv(f"trial-{self.object.pk}")
            if "csv" in request.GET
            else super().get(request, *args, **kwargs)
        )

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        charges = [Decimal(row["charge"]) for row in self.object.results or []]
        total = money(sum(charges, Decimal(0)), self.object.currency)
        return super().get_context_data(
            table=self.table(),
            facts=term_facts(self.object, trials.TERMS),
            total=total,
            paying=sum(map(bool, charges)),
            **kwargs,
        )
