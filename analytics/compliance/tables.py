"""A verdict's tables, which the meter page and the PDF report both show."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from analytics.compliance import wording
from analytics.core.limits.names import check_label
from analytics.core.limits.results import Result
from pqportal.web.tables import Column, Table

# Failed and undecided checks are all shown, up to the larger number; passed ones fill up to the smaller.
_CHECKS_SHOWN, _MOST_CHECKS_SHOWN = 10, 30
FIGURES = ("verdict", "value", "limit", "unit", "margin_pct", "share_pct", "coverage_pct", "intervals_over")


def weeks_table(result: Result, zone: ZoneInfo) -> Table:
    columns = [
        Column(_("Week"), lambda week: wording.week_label(week, zone)),
        Column(_("Verdict"), lambda week: wording.status(week["verdict"])),
        Column(_("Valid"), lambda week: wording.coverage_text(week["coverage_pct"]), numeric=True),
        Column(_("Left out"), "intervals.left_out", numeric=True),
        Column(_("Margin (%)"), "margin_pct", numeric=True, decimals=0),
        Column(_("Finding"), wording.finding),
    ]
    return Table(columns, result["weeks"])


def checks_table(week: Result) -> Table:
    checks = [{"name": name, **check} for name, check in wording.ranked(week)]
    # In a week that is short of readings every check is undecided, and listing them all would say nothing.
    notable = [
        c
        for c in checks
        if c["verdict"] == "fail" or (c["verdict"] != "pass" and checks[-1]["verdict"] == "pass")
    ]
    shown = min(max(len(notable), _CHECKS_SHOWN), _MOST_CHECKS_SHOWN)
    columns = [
        Column(_("Check"), lambda check: capfirst(check_label(check["name"]))),
        Column(_("Rule"), wording.rule),
        Column(_("Value"), lambda check: wording.amount(check, "value"), numeric=True),
        Column(_("Limit"), lambda check: wording.amount(check, "limit"), numeric=True),
        Column(_("Margin (%)"), "margin_pct", numeric=True, decimals=0),
        Column(_("Verdict"), lambda check: wording.status(check["verdict"])),
    ]
    if any(check.get("cause") for check in checks):
        columns.append(Column(_("Mainly whose"), lambda check: wording.whose(check.get("cause"))))
    return Table(columns, checks[:shown])


def excess_table(check: Result, zone: ZoneInfo, most: int) -> Table:
    """The longest runs of intervals over the limit, in the order of time."""
    longest = sorted(check["excess"], key=lambda run: -run["intervals"])[:most]
    columns = [
        Column(_("Over the limit from"), lambda run: datetime.fromisoformat(run["start"]).astimezone(zone)),
        Column(_("To"), lambda run: datetime.fromisoformat(run["end"]).astimezone(zone)),
        Column(_("Intervals"), "intervals", numeric=True),
        Column(_("Peak"), lambda run: wording.amount({**check, "value": run["peak"]}, "value"), numeric=True),
    ]
    return Table(columns, sorted(longest, key=lambda run: run["start"]))


def check_records(weeks: Sequence[Result]) -> Iterator[dict[str, Any]]:
    """Every figure, for CSV. A week without checks has a row too, so that it cannot go unnoticed."""
    for week in weeks:
        common = {"week_start": week["start"], "week_end": week["end"], "week_verdict": week["verdict"]}
        for name, check in week["checks"].items() or [("", {})]:
            cause = check.get("cause") or {}
            yield (
                common
                | {"check": name}
                | {key: check.get(key) for key in FIGURES}
                | {
                    "is_upper_bound": int(check.get("is_upper_bound", False)),
                    "mainly": cause.get("mainly"),
                    **{
                        key: cause.get(key)
                        for key in ("customer_pct", "customer_low_pct", "customer_high_pct")
                    },
                    "is_lower_bound": int(check.get("is_lower_bound", False)),
                }
            )


def bar_groups(week: Result) -> dict[str, dict[str, dict[int, Result]]]:
    """The weekly checks of single orders, by kind, place and order."""
    groups: dict[str, dict[str, dict[int, Result]]] = {}
    for name, check in week["checks"].items():
        if check["order"] and check["value"] is not None and not name.endswith("p99"):
            groups.setdefault(check["kind"], {}).setdefault(check["place"], {})[check["order"]] = check
    return groups


def kind_title(kind: str) -> str:
    return {"harmonic": _("Harmonic voltage"), "current": _("Harmonic current"), "emission": _("Emission")}[
        kind
    ]


def limits_by_order(places: dict[str, dict[int, Result]]) -> dict[int, float]:
    found = {order: check["limit"] for checks in places.values() for order, check in checks.items()}
    return dict(sorted(found.items()))
