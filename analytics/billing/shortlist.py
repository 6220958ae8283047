"""Which of some 150 emission checks settle a week.

A bill names only a week's worst failure. Without one, the week passes if the check nearest to its limit and
the one with the fewest values both do. So all checks are ranked at once here, and only those few are judged.
"""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from analytics.core.arrays import first_known
from analytics.core.limits.allocation import emission_limits_pct
from analytics.core.limits.checks import Check
from analytics.core.limits.material import Material
from analytics.core.limits.model import LimitSet
from analytics.core.limits.weeks import Week
from analytics.core.part import Part
from analytics.core.responsibility import bounds, customer_emission
from analytics.core.series import Columns
from analytics.core.shares import reference_of
from meters.readers.recording import Floats, Mask, to_duration, to_instant

# So close to a threshold, or to the worst check, it is for the judging to say on which side a check lies.
_NEAR = 1e-4


def shortlists(
    checks: Sequence[Check], limits: LimitSet, material: Material, weeks: Sequence[Week], least_pct: float
) -> list[list[Check]] | None:
    """For each week, the checks to judge, all of which have values in it. ``least_pct`` is of coverage.

    None unless all are checks of emission on the same intervals, so that they can be ranked together.
    """
    if not checks or any(check.kind != "emission" or check.daily for check in checks):
        return None
    if not _is_one_stream(material.parts):
        return None
    allowed = {part: emission_limits_pct(limits, part.site) for part in material.parts}
    time = np.sort(np.concatenate([part.recording.time for part in material.parts]))
    edges = [np.searchsorted(time, [to_instant(end) for end in week.span], side="right") for week in weeks]
    most, certain = np.empty((2, len(checks), len(time)))
    measured = np.empty(most.shape, dtype=bool)
    for row, check in enumerate(checks):
        series = material.series(partial(_used, check=check, allowed=allowed))
        most[row], certain[row], measured[row] = series["most"], series["certain"], series["measured"]
    left_out = series["usable"] != 1
    most[:, left_out] = certain[:, left_out] = np.nan
    shares_pct, interval_s = np.array([check.share_pct for check in checks]), series.seconds[0]
    chosen = []
    for week, (first, end) in zip(weeks, edges, strict=True):
        whole = (week.end.timestamp() - week.start.timestamp()) / interval_s
        present = np.count_nonzero(measured[:, first:end], axis=1) > 0
        rows = _settling(most[:, first:end], certain[:, first:end], present, shares_pct, whole, least_pct)
        chosen.append([checks[row] for row in np.flatnonzero(rows).tolist()])
    return chosen


def _is_one_stream(parts: Sequence[Part]) -> bool:
    """Whether all intervals have one length, and no two overlap."""
    if any(one.recording.interval_s != other.recording.interval_s for one, other in pairwise(parts)):
        return False
    time = np.sort(np.concatenate([part.recording.time for part in parts]))
    return len(parts) == 1 or bool((np.diff(time) >= to_duration(parts[0].recording.interval_s)).all())


def _used(part: Part, check: Check, allowed: dict[Part, dict[int, float]]) -> Columns:
    """How much of its limit the emission takes up: at most, and for certain. NaN where that is not known."""
    order, readings = check.order, part.phases.get(check.place)
    assert order
    if readings is None or order not in readings.voltage_v or order not in readings.current_a:
        unknown = np.full(len(part), np.nan)
        return {"most": unknown, "certain": unknown, "measured": np.zeros(len(part))}
    u, i, supply_ohm = readings.voltage_v[order], readings.current_a[order], part.site.reference_ohm(order)
    measured = (~np.isnan(u * i)).astype(float)
    if supply_ohm is None:
        return {"most": readings.unknown, "certain": readings.unknown, "measured": measured}
    reference = reference_of(part, check.place)
    most = certain = readings.unknown
    if order in readings.lag:
        most = certain = customer_emission(u, readings.current_phasor(order), supply_ohm, reference)
    if (no_angle := np.isnan(certain)).any():
        most = first_known(certain, bounds(u, i, supply_ohm, reference)["emission_high_v"])
        certain = np.where(no_angle, 0 * most, certain)
    # In the judging's own order of operations, so that both rank the checks alike to the last digit.
    limit_pct, phase_v = allowed[part].get(order, np.nan), part.site.phase_v
    used = 100 * most / phase_v / limit_pct
    proven = used if certain is most else 100 * certain / phase_v / limit_pct
    return {"most": used, "certain": proven, "measured": measured}


def _settling(
    most: Floats, certain: Floats, present: Mask, shares_pct: Floats, whole: float, least_pct: float
) -> Mask:
    """The arrays have a row for each check. ``whole`` is the number of intervals in a full week."""
    if not present.any():
        return present
    counts = np.count_nonzero(~np.isnan(most), axis=1)
    proven = _percentiles(certain, counts, shares_pct)
    enough = 100 * counts / whole > least_pct + _NEAR
    beyond_repair = 100 * np.count_nonzero(certain > 1 + _NEAR, axis=1) / whole > 100 - shares_pct + _NEAR
    failing = (proven > 1 + _NEAR) & (enough | beyond_repair)
    if failing.any():
        near_the_worst: Mask = proven >= proven[failing].max() * (1 - _NEAR)
        return near_the_worst
    chosen = proven > 1 - _NEAR
    chosen[np.where(present, _percentiles(most, counts, shares_pct), -np.inf).argmax()] = True
    chosen[np.where(present, counts, np.inf).argmin()] = True
    return chosen


def _percentiles(values: Floats, counts: np.ndarray, shares_pct: Floats) -> Floats:
    """By nearest rank among each row's known values, of which there are ``counts``; 0 where it has none."""
    ranks = np.ceil(np.round(shares_pct * counts / 100, 9)).astype(int).clip(min=1)
    return np.where(counts > 0, np.sort(values, axis=1)[np.arange(len(values)), ranks - 1], 0)
