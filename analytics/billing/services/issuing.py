"""Issuing a draft, cancelling a bill by a credit note, and noting a payment."""

from datetime import date, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from analytics.billing import documents
from analytics.billing.calculation import Calculation, essence
from analytics.billing.inputs import Inputs
from analytics.billing.models import (
    Bill,
    BillingSettings,
    BillKind,
    BillState,
    Counter,
    Line,
    Standing,
    TariffVersion,
)
from analytics.billing.models.runs import month_end
from analytics.billing.periods import BillingPeriod, billing_periods
from analytics.billing.services.drafting import draft
from analytics.pdf import Block
from meters.models import Contract, Meter
from pqportal.accounts import audit
from pqportal.accounts.models import User
from pqportal.mail.sending import queue_mail
from pqportal.web.downloads import keep

_COPIED = (
    "contract",
    "customer",
    "meter",
    "tariff_version",
    "first_day",
    "last_day",
    "currency",
    "decimals",
    "coverage_pct",
    "basis",
    "inputs",
    "figures",
)


def redraft(bill: Bill) -> list[Bill]:
    return draft(bill.contract, bill.first_day.replace(day=1), month_end(bill.first_day)).bills


def _is_current(bill: Bill) -> bool:
    """Whether today's contract, tariff and readings are still the draft's inputs."""
    contract = Contract.objects.select_related("meter").get(pk=bill.contract_id)
    version = TariffVersion.objects.get(pk=bill.tariff_version_id)
    days = bill.first_day, bill.last_day
    same_terms = contract.customer_id == bill.customer_id and billing_periods(contract, *days) == [
        BillingPeriod(*days, version)
    ]
    return same_terms and Inputs.now(contract, version, *days).record == bill.inputs


def issue(user: User | None, bill: Bill, total: Decimal | None = None) -> Bill:
    """Give a draft its number, its files and its mail.

    It is never issued for another amount than it has now, or than ``total``, the amount that was reviewed.
    """
    key, reviewed, customer = bill.pk, essence(bill.lines.all()), bill.customer_id
    if not Bill.objects.drafts().filter(pk=key).exists():
        raise ValidationError(_("This is no longer a draft."))
    changed = ValidationError(
        _(
            "The readings or the terms have changed since this draft was made. It has been made again: "
            "please review it."
        )
    )
    total = bill.total if total is None else total
    if not _is_current(bill):
        found = [each for each in redraft(bill) if each.pk == key]
        if not found or (essence(found[0].lines.all()), found[0].customer_id) != (reviewed, customer):
            raise changed
        bill = found[0]
    calculation = Calculation(Inputs.of(bill))
    if essence(calculation.lines) != reviewed:
        redraft(bill)
        raise changed
    intervals = keep("bills", "csv.gz", documents.packed(documents.intervals_csv(calculation)))
    pages = documents.explanation_page(bill)
    with transaction.atomic():
        Meter.objects.lock(bill.meter)
        TariffVersion.objects.select_for_update(no_key=True).get(pk=bill.tariff_version_id)
        locked = Bill.objects.drafts().filter(pk=key).first()
        if locked is None:
            raise ValidationError(_("This is no longer a draft."))
        if locked.total != total:
            raise changed
        if locked.inputs != bill.inputs or not _is_current(locked):
            raise ValidationError(_("New readings arrived just now. Please try again."))
        _finish(user, locked, pages, {"intervals": intervals})
    return locked


def correct(user: User | None, bill: Bill, reason: str) -> tuple[Bill, list[Bill]]:
    """Cancel a bill by a credit note, and draft its days again from today's readings and terms."""
    if not reason.strip():
        raise ValidationError({"reason": _("Give the reason. It is printed on the credit note.")})
    with transaction.atomic():
        Meter.objects.lock(bill.meter)
        if not Bill.objects.in_force().filter(pk=bill.pk).exists():
            raise ValidationError(_("Only an issued bill that is still in force can be corrected."))
        amounts = {name: -getattr(bill, name) for name in ("net", "tax", "total")}
        note = Bill.objects.create(
            kind=BillKind.CREDIT_NOTE,
            cancels=bill,
            reason=reason,
            **amounts,
            **{name: getattr(bill, name) for name in _COPIED},
        )
        for line in bill.lines.all():
            kept = {name: getattr(line, name) for name in ("kind", "text", "unit", "price", "per")}
            Line.objects.create(bill=note, quantity=-line.quantity, amount=-line.amount, **kept)
        _finish(user, note, [], {})
        bill.billed_days.all().delete()
        Standing.objects.filter(bill=bill).update(difference=None, change="")
    return note, [
        each for each in redraft(bill) if each.first_day <= bill.last_day and each.last_day >= bill.first_day
    ]


def _finish(user: User | None, bill: Bill, pages: list[Block], files: dict[str, dict[str, str]]) -> None:
    settings, today = BillingSettings.load(), timezone.localdate()
    Counter.objects.get_or_create(year=today.year)
    counter = Counter.objects.select_for_update().get(year=today.year)
    counter.last += 1
    counter.save()
    bill.year, bill.sequence, bill.issued_on = today.year, counter.last, today
    bill.number = f"{settings.number_prefix}{today.year}-{counter.last:06}"
    bill.due_on = today + timedelta(days=settings.payment_days) if bill.kind == BillKind.BILL else None
    bill.state, bill.parties, bill.doubt_count = BillState.ISSUED, documents.parties_of(bill), 0
    bill.files = files | {"pdf": keep("bills", "pdf", documents.bill_pdf(bill, pages))}
    bill.save()
    Standing.objects.create(bill=bill)
    audit.record(user, "issued", bill, {"total": [None, bill.total_text]})
    addresses = [
        bill.customer.email,
        *bill.customer.users.filter(is_active=True).values_list("email", flat=True),
    ]
    subject = _("%(bill)s for %(period)s: %(amount)s") % {
        "bill": bill,
        "period": bill.days,
        "amount": bill.total_text,
    }
    attachment = {"name": f"{bill.number}.pdf", "path": bill.files["pdf"]["path"]}
    queue_mail(
        f"bill:{bill.pk}",
        {each.lower() for each in addresses if each},
        subject,
        "billing/issued.txt",
        {"bill": bill},
        [attachment],
    )


@transaction.atomic
def mark_paid(user: User | None, bill: Bill, paid_on: date | None) -> None:
    """None takes the mark away again."""
    standing = Standing.objects.select_for_update().filter(bill=bill).first()
    if standing is None or bill.kind != BillKind.BILL:
        raise ValidationError(_("Only an issued bill can be paid."))
    if paid_on and paid_on > timezone.localdate() + timedelta(days=1):
        raise ValidationError({"paid_on": _("That day has not come yet.")})
    audit.record(user, "changed", bill, {"paid_on": [standing.paid_on, paid_on]})
    Standing.objects.filter(bill=bill).update(paid_on=paid_on)
