"""A bill in words, tables and a chart, for its page and its PDF alike."""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analytics import charts
from analytics.billing.inputs import Inputs
from analytics.billing.models import Bill, Line
from analytics.billing.money import money, quantity, round_half_up, trimmed
from analytics.compliance.wording import coverage_text, status
from analytics.core.energy import BASES, REGISTERS
from analytics.core.limits.names import check_label
from analytics.emission import wording
from analytics.panels import Panel, record_rows
from pqportal.figures import as_typed, exactly, figure
from pqportal.web.periods import Period
from pqportal.web.tables import Column, Table

BILLED, FREE, WAIVED = "#882255", "#b8c2cc", "#44AA99"


def what_distortion_is() -> str:
    return _(
        "The network supplies a smooth wave. Electronics, LED lamps, chargers and motor drives draw their "
        "current in "
        "pulses instead. The uneven part does no work, but it heats cables and transformers and disturbs "
        "the neighbours' "
        "supply. It is measured as distortion energy, in kvarh."
    )


def line_rows(bill: Bill) -> list[dict[str, Any]]:
    *charges, tax = bill.lines.all()
    rows = [
        {
            "text": line.text,
            "quantity": _quantity(line),
            "price": _price(line, bill),
            "amount": bill.rounded(line.amount),
        }
        for line in charges
    ]
    rows.append({"text": _("Before tax"), "amount": bill.rounded(bill.net)})
    rows.append(
        {"text": f"{tax.text} {exactly(trimmed(tax.price))}\u00a0%", "amount": bill.rounded(tax.amount)}
    )
    return [*rows, {"text": _("Total"), "amount": bill.rounded(bill.total)}]


def line_columns(bill: Bill) -> list[Column]:
    return [
        Column(_("Item"), "text"),
        Column(_("Quantity"), lambda row: row.get("quantity", " "), numeric=True),
        Column(
            _("Price (%(currency)s)") % {"currency": bill.currency},
            lambda row: row.get("price", " "),
            numeric=True,
        ),
        Column(_("Amount (%(currency)s)") % {"currency": bill.currency}, "amount", numeric=True),
    ]


def _quantity(line: Line) -> str:
    count = {"count": exactly(trimmed(line.quantity)), "days": line.per}
    if line.kind == "fixed":
        return _("%(count)s of %(days)s days") % count
    if line.kind == "surcharge":
        return ngettext("%(count)s week", "%(count)s weeks", abs(int(line.quantity))) % count
    return f"{exactly(line.quantity)}\u00a0{line.unit}"


def _price(line: Line, bill: Bill) -> str:
    return exactly(trimmed(line.price, bill.decimals))


def coverage_sentences(figures: dict[str, Any]) -> str:
    sentences = [
        _("Readings cover %(share)s of the period, and nothing is estimated for the rest.")
        % {"share": coverage_text(figures["coverage_pct"])}
    ]
    if left_out := figures["flagged_intervals"] + figures["implausible_intervals"]:
        text = ngettext(
            "%(count)s reading was flagged or implausible, and is not billed.",
            "%(count)s readings were flagged or implausible, and are not billed.",
            left_out,
        )
        sentences.append(text % {"count": f"{left_out:,}"})
    shares = sorted(figures["basis_pct"].items(), key=lambda item: -item[1])
    bases = [
        f"{wording.BASES[name]} ({wording.percent(pct)})" if len(shares) > 1 else str(wording.BASES[name])
        for name, pct in shares
    ]
    sentences.append(
        _("Distortion is worked out from %(basis)s.") % {"basis": "; ".join(bases)}
        if bases
        else _("The readings cannot give distortion energy.")
    )
    return " ".join(sentences)


def replacement_sentence(bill: Bill) -> str:
    if not bill.replaces:
        return ""
    text = _("This replaces %(bill)s, which is cancelled. What you have paid for that stands to your credit.")
    return text % {"bill": bill.replaces}


def allowance_text(inputs: Inputs, figures: dict[str, Any]) -> str:
    terms = inputs.terms
    used = {
        terms.register_allowance if BASES.index(name) >= REGISTERS else terms.allowance
        for name in figures["basis_pct"]
    }
    return " / ".join(f"{as_typed(100 * share)}\u00a0%" for share in sorted(used or {terms.allowance}))


def energy_panel(inputs: Inputs, figures: dict[str, Any]) -> Panel:
    """From the measured distortion energy down to the billed remainder."""
    waives = inputs.terms.waive_helpful
    measured, unbillable, above = (
        quantity(figures[f"{key}_kvarh"]) for key in ("distortion", "unbillable", "billable")
    )
    waived = quantity(figures["helpful_kvarh"] * waives)
    allowance = allowance_text(inputs, figures)
    steps = [
        (_("Measured distortion energy"), measured, True),
        (_("From averaged readings, which are not billed"), -unbillable, bool(unbillable)),
        (
            _("Within the allowance of %(share)s of apparent power") % {"share": allowance},
            above + unbillable - measured,
            True,
        ),
        (_("Drawn while helping the network, and waived"), -waived, bool(waived)),
        (_("Billed"), above - waived, True),
    ]
    days = figures["days"]
    bars = {
        _("Free"): (FREE, [day["distortion_kvarh"] - day["billable_kvarh"] for day in days]),
        _("Waived"): (WAIVED, [day["helpful_kvarh"] for day in days] if waived else None),
        _("Billed"): (BILLED, [day["billable_kvarh"] - day["helpful_kvarh"] * waives for day in days]),
    }
    traces = [
        charts.bars(name, [day["day"] for day in days], values, colour)
        for name, (colour, values) in bars.items()
        if values
    ]
    words = {"measured": figure(float(measured)), "billed": figure(float(above - waived))}
    sentence = (
        _("Of %(measured)s kvarh of distortion energy, %(billed)s kvarh is charged.")
        if above - waived
        else _("None of the %(measured)s kvarh of distortion energy is charged.")
    )
    return Panel(
        "days",
        _("Distortion energy"),
        sentence % words if figures["basis"] else _("No distortion energy was measured, so none is charged."),
        charts.figure(
            traces,
            charts.day_axis(len(days)),
            charts.axis(_("Distortion energy (kvarh)"), rangemode="tozero"),
            barmode="stack",
        )
        if measured
        else None,
        Table(
            [Column(_("Step"), lambda step: step[0]), Column("kvarh", lambda step: step[1], numeric=True)],
            [s for s in steps if s[2]],
        )
        if measured
        else None,
        note=coverage_sentences(figures),
        data=lambda: record_rows(days),
    )


def weeks_table(inputs: Inputs, figures: dict[str, Any]) -> Table:
    def days(week: dict[str, Any]) -> Period:
        monday = date.fromisoformat(week["monday"])
        return Period.of_days(monday, monday + timedelta(days=6), inputs.meter.zone)

    def excess(week: dict[str, Any]) -> str:
        if not week["check"]:
            return ""
        words = {
            "what": capfirst(check_label(week["check"])),
            "value": figure(week["value"], 3),
            "limit": figure(week["limit"], 3),
        }
        return _("%(what)s: %(value)s %% against %(limit)s %%") % words

    columns = [
        Column(_("Week"), days),
        Column(_("Emission"), lambda week: status(week["verdict"])),
        Column(_("Largest excess"), excess),
    ]
    return Table(columns, figures["weeks"])


def recipe(bill: Bill) -> Iterator[str]:
    """How to get each line from the file of intervals."""
    sums = {"distortion": "billable_kvarh", "waiver": "helpful_kvarh", "active": "active_kwh"}
    yield _(
        "In each row and phase, billable energy is max(0, D − allowance × S) × seconds / 3,600,000, from "
        "the columns "
        "d_L1_var and s_L1_va and so on. A row with a note adds none."
    )
    for line in bill.lines.all():
        words = {
            "column": sums.get(line.kind),
            "quantity": exactly(abs(line.quantity)),
            "price": _price(line, bill),
            "amount": money(bill.rounded(abs(line.amount)), bill.currency),
        }
        if line.kind in sums:
            text = _("The column %(column)s adds up to %(quantity)s. Times %(price)s, that is %(amount)s.")
            yield text % words + (" " + _("It is taken off.") if line.kind == "waiver" else "")
        elif line.kind == "reactive":
            share = round_half_up(Decimal(bill.inputs["terms"]["reactive_free_share"]), 4)
            text = _(
                "The sum of reactive_kvarh, less %(share)s times the sum of active_kwh, leaves "
                "%(quantity)s. Times %(price)s, that is %(amount)s."
            )
            yield text % (words | {"share": trimmed(share)})
    yield _(
        "Sums are stated to three decimals. Each amount is rounded once, half up, and the tax is on their "
        "sum."
    )
