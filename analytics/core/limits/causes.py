"""The intervals behind a failed check, and whose distortion it mainly was."""

from functools import partial
from typing import Any

import numpy as np

from analytics.core.limits.checks import Check, certain
from analytics.core.limits.material import Material
from analytics.core.part import Part
from analytics.core.series import Columns, Series, gather
from analytics.core.shares import distortion_values, order_values
from meters.readers.recording import to_datetime

MOST_RUNS = 50


def runs(over: Series) -> list[dict[str, Any]]:
    """The unbroken runs of offending intervals: the longest ones, in the order of time."""
    first = np.flatnonzero(np.append(True, over.start[1:] > over.time[:-1]))
    last = np.append(first[1:], len(over)) - 1
    values = certain(over)
    used = values / over["limit"]
    found = []
    for run in np.sort(np.argsort(first - last, kind="stable")[:MOST_RUNS]):
        rows = slice(first[run], last[run] + 1)
        start, end = (
            to_datetime(stamp).isoformat() for stamp in (over.start[first[run]], over.time[last[run]])
        )
        peak = float(values[rows][np.argmax(used[rows])])
        found.append({"start": start, "end": end, "intervals": int(rows.stop - rows.start), "peak": peak})
    return found


def cause(check: Check, over: Series, material: Material) -> dict[str, Any] | None:
    """The customer's share in the offending intervals, as a ratio of means. None for a check on no harmonic.

    An interval that cannot be split may be either side's, which widens the range.
    """
    if check.kind == "emission":
        return {"mainly": "customer"}
    if check.kind not in ("harmonic", "thd", "current", "tdd"):
        return None
    series = gather(material.parts, partial(_shares, check=check))
    series = series.where(np.isin(series.time, over.time) & series.known("high"))
    split, whole = len(series) / len(over), series.mean("whole")
    if not whole:
        return {"mainly": "undecided"}
    low, high = (split * 100 * (series.mean(end) or 0) / whole for end in ("low", "high"))
    high += 100 * (1 - split)
    mainly = "customer" if low > 50 else "supply" if high < 50 else "undecided"
    if low == high:
        return {"mainly": mainly, "customer_pct": low}
    return {"mainly": mainly, "customer_low_pct": low, "customer_high_pct": high}


def _shares(part: Part, check: Check) -> Columns:
    if check.kind == "thd":
        return _renamed(distortion_values(part, check.place), "square_v2", "low_v2", "high_v2")
    if check.kind == "harmonic" and check.order:
        values = order_values(part, check.place, check.order)
        return _renamed(values, "voltage_v", "voltage_customer_low_v", "voltage_customer_high_v")
    phase = part.phases.get(check.place)
    orders = [check.order] if check.order else phase.orders if phase else []
    split = [v for h in orders if "current_customer_a" in (v := order_values(part, check.place, h))]
    if not split:
        return {}
    weights = [1 if check.order else values["current_a"] for values in split]
    whole, share = (
        np.sum([values[key] * weight for values, weight in zip(split, weights, strict=True)], axis=0)
        for key in ("current_a", "current_customer_a")
    )
    return {"whole": whole, "low": share, "high": share}


def _renamed(values: Columns, whole: str, low: str, high: str) -> Columns:
    return {"whole": values[whole], "low": values[low], "high": values[high]} if high in values else {}
