"""The supply's impedance, from how the voltage answers steps in the customer's current."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial, reduce
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from analytics.core.arrays import first_known, phasor, ratio
from analytics.core.fitting import Fit, robust_fit
from analytics.core.limits.material import DIP, nominal_v
from analytics.core.limits.weeks import campaign_weeks
from analytics.core.part import Part, harmonic_orders, once_per_part, phase_names
from analytics.core.phase import lag_deg
from analytics.core.site import Site
from meters.readers.recording import Mask, to_instant

LEAST_EXPLAINED = 0.5
LEAST_STEPS, LEAST_SUPPORT = 12, 3
SUSPECT_RATIO = 2
# The measured and the nameplate reactance have parted when they differ by more than this share.
APART = 0.25
# Networks are switched, so an estimate is of the latest weeks, and of so many steps in each phase.
RECENT, MOST_STEPS = timedelta(days=31), 5000
# Neighbouring steps share an interval, so they are counted as independent only in groups.
_STEPS_A_GROUP = 3
_LEAST_OWN_STEP = 0.05
# A function from some rows to each quantity's values.
Values = Callable[[slice], Sequence[np.ndarray]] | None


def estimate_impedances(parts: Sequence[Part]) -> dict[str, Any]:
    """Harmonic and short-circuit impedance under the latest site data, where the data supports them."""
    site, recent, since = _recent(parts)
    found = {str(h): entry for h in _orders(recent) if (entry := _harmonic(recent, site, h, since))}

    def where(outcome: str) -> dict[str, dict[str, Any]]:
        return {order: entry for order, entry in found.items() if entry["outcome"] == outcome}

    supply = _short_circuit(_steps(recent, _fundamental, since), site)
    return {
        "impedance": found,
        "impedance_ohm": {order: entry["ohm"] for order, entry in where("supply").items()},
        "impedance_rough_ohm": {order: entry["ohm"] for order, entry in where("rough").items()},
        "suspect_orders": [int(order) for order, entry in found.items() if _is_suspect(entry)],
        "capacitor_kvar": _capacitor_kvar(where("customer"), site),
        "supply_x_ohm": supply["x_ohm"],
        "supply": supply,
        "supply_weeks": _supply_weeks(parts),
    }


def estimate_supply(parts: Sequence[Part]) -> dict[str, Any]:
    """The ``suspect_orders`` and ``supply`` of ``estimate_impedances``, which need much less work."""
    site, recent, since = _recent(parts)
    suspect = []
    for order in _orders(recent):
        if not (reference := site.reference_ohm(order)):
            continue
        if steps := _steps(recent, partial(_phasors, order=order), since):
            _time, groups, voltage, current = steps
            # A little under the threshold, so that one comparison alone settles a tie.
            fit = _fit(-current[:, None], voltage, groups, 0.999 * SUSPECT_RATIO * abs(reference))
            if fit and _is_suspect(_described(fit, reference, has_angles=True)):
                suspect.append(order)
    return {"suspect_orders": suspect, "supply": _short_circuit(_steps(recent, _fundamental, since), site)}


def _recent(parts: Sequence[Part]) -> tuple[Site, list[Part], np.datetime64]:
    """The latest site data, the recent parts under its impedance, and the moment that they count from."""
    latest = max(parts, key=lambda part: part.recording.end)
    site, since = latest.site, to_instant(latest.recording.end - RECENT)
    alike = (part for part in parts if part.site.short_circuit_ohm == site.short_circuit_ohm)
    return site, [part for part in alike if part.recording.time[-1] > since], since


def _orders(parts: Sequence[Part]) -> list[int]:
    return sorted({order for phase in phase_names(parts) for order in harmonic_orders(parts, phase)})


def _is_suspect(entry: dict[str, Any]) -> bool:
    return bool(entry["outcome"] == "supply" and (entry["ratio"] or 0) >= SUSPECT_RATIO)


def _steps(
    parts: Sequence[Part], values_of: Callable[[Part, str], Values], since: np.datetime64 | None = None
) -> list[np.ndarray]:
    """The time and group of each step between neighbouring intervals, and each value's change, in all phases.

    Streams of different interval lengths would repeat each other, so the one with the most steps is used.
    """
    streams: dict[float, list[list[np.ndarray]]] = {}
    for part in parts:
        for name in part.phases:
            if (values := values_of(part, name)) is None:
                continue
            rows, time, groups, calm = _calm_steps(part, name, since)
            changes = [each[1:] - each[:-1] for each in values(rows)]
            kept, found = calm & ~np.isnan(reduce(np.add, changes)), [time, groups, *changes]
            streams.setdefault(part.recording.interval_s, []).append(
                found if kept.all() else [each[kept] for each in found]
            )
    best = max(streams.values(), key=lambda stream: sum(len(found[0]) for found in stream), default=[])
    return [np.concatenate(each) for each in zip(*best, strict=True)]


@once_per_part
def _calm_steps(
    part: Part, phase: str, since: np.datetime64 | None
) -> tuple[slice, np.ndarray, np.ndarray, Mask]:
    """The rows to use. For each step between them: its time, its group, and whether it may count."""
    time, interval_s, readings = part.recording.time, part.recording.interval_s, part.phases[phase]
    rows = slice(0 if since is None else max(int(np.searchsorted(time, since)), len(time) - MOST_STEPS), None)
    neighbours = np.diff(time[rows]) < np.timedelta64(round(1.5e6 * interval_s), "us")
    voltage = first_known(readings.voltage_v.get(1), readings.channel("U"))[rows]
    # An outage is a step of the supply's, not of the customer's.
    calm = ~part.flagged[rows] & ~(voltage < DIP / 2 * nominal_v(part.site, phase))
    ends = time[rows][1:]
    groups = ends.astype("datetime64[us]").astype(np.int64) // round(_STEPS_A_GROUP * interval_s * 1e6)
    return rows, ends, groups, neighbours & calm[1:] & calm[:-1]


def _fit(design: np.ndarray, target: np.ndarray, groups: np.ndarray, least_size: float = 0) -> Fit | None:
    fit = robust_fit(design, target, groups, least_size=least_size) if len(target) >= LEAST_STEPS else None
    return fit if fit and fit.explained > LEAST_EXPLAINED and fit.support >= LEAST_SUPPORT else None


def _harmonic(parts: Sequence[Part], site: Site, order: int, since: np.datetime64) -> dict[str, Any] | None:
    """ΔU_h = −Z_h·ΔI_h. ``outcome`` is supply, customer (the background moved), rough or none."""
    steps = _steps(parts, partial(_phasors, order=order), since)
    has_angles = bool(steps) and len(steps[0]) >= LEAST_STEPS
    steps = steps if has_angles else _steps(parts, partial(_magnitudes, order=order), since)
    if not steps:
        return None
    _time, groups, voltage, current = steps
    reference = site.reference_ohm(order)
    entry = {
        "outcome": "none",
        "has_angles": has_angles,
        "steps": len(voltage),
        "reference_ohm": reference and abs(reference),
    }
    fit = _fit((-current if has_angles else current)[:, None], voltage, groups)
    if fit is None or not (has_angles or fit.coefficients[0] > 0):
        return entry
    return entry | _described(fit, reference, has_angles=has_angles)


def _described(fit: Fit, reference: complex | None, *, has_angles: bool) -> dict[str, Any]:
    ohm, reach = complex(fit.coefficients[0]), float(fit.reach[0])
    # A passive supply has no negative resistance. Such a fit is minus the customer's own impedance.
    outcome = "rough" if not has_angles else "customer" if ohm.real < -reach - 1e-9 * abs(ohm) else "supply"
    entry = {
        "outcome": outcome,
        "ohm": abs(ohm),
        "low_ohm": max(abs(ohm) - reach, 0),
        "high_ohm": abs(ohm) + reach,
    }
    if has_angles:
        sign = -1 if outcome == "customer" else 1
        entry |= {"r_ohm": sign * ohm.real, "x_ohm": sign * ohm.imag}
    return entry | {"explained_pct": 100 * fit.explained, "ratio": reference and abs(ohm) / abs(reference)}


def _magnitudes(part: Part, phase: str, order: int) -> Values:
    readings = part.phases[phase]
    if order not in readings.voltage_v or order not in readings.current_a:
        return None
    return lambda rows: (readings.voltage_v[order][rows], readings.current_a[order][rows])


def _phasors(part: Part, phase: str, order: int) -> Values:
    """A function from rows to U_h and I_h, with their angles referred to the fundamental voltage."""
    readings, channels = part.phases[phase], part.recording.channels
    angle = channels.get(f"U_{phase}_h{order}_deg")
    if angle is None or order not in readings.voltage_v or order not in readings.current_a:
        return None
    if (lag := lag_deg(channels, phase, order)) is None:
        return None
    fundamental = channels.get(f"U_{phase}_h1_deg")

    def turned(rows: slice) -> Sequence[np.ndarray]:
        turn = angle[rows] if fundamental is None else angle[rows] - order * fundamental[rows]
        voltage, current = readings.voltage_v[order][rows], readings.current_a[order][rows]
        return phasor(turn, voltage), phasor(turn - lag[rows], current)

    return turned


def _capacitor_kvar(customer: dict[str, dict[str, Any]], site: Site) -> float | None:
    """The plain bank that would have the customer's susceptance, where that is clearly capacitive.

    A fit the size of the reference is more likely the supply's, with its small resistance biased below zero.
    """
    sizes = [
        1000 * site.kv**2 * (1 / complex(entry["r_ohm"], entry["x_ohm"])).imag / int(order)
        for order, entry in customer.items()
        if entry["x_ohm"] < -max(entry["high_ohm"] - entry["ohm"], 0.1 * entry["ohm"])
        and abs((entry["ratio"] or 0) - 1) > APART
    ]
    return float(np.median(sizes)) if sizes else None


def _fundamental(part: Part, phase: str) -> Values:
    """|U_1|, and the active and reactive parts of the current."""
    readings = part.phases[phase]
    voltage = first_known(readings.voltage_v.get(1), readings.channel("U"))
    reactive_var = first_known(readings.fundamental_va * readings.lag_of(1).imag, readings.channel("Q"))
    values = voltage, ratio(readings.fundamental_w, voltage), ratio(reactive_var, voltage)
    return lambda rows: [each[rows] for each in values]


def _short_circuit(steps: list[np.ndarray], site: Site) -> dict[str, Any]:
    """Δ|U_1| ≈ −(R·ΔI_active + X·ΔI_reactive). It is offered beside the nameplate, and never replaces it."""
    nameplate = site.short_circuit_ohm
    result = {"x_ohm": None, "nameplate_x_ohm": nameplate and nameplate.imag, "differs": False}
    fit = _fit(-np.column_stack(steps[3:]), steps[2], steps[1]) if steps and _step_apart(*steps[3:]) else None
    if not fit or not 0 <= fit.reach[1] < APART * fit.coefficients[1]:
        return result
    (r_ohm, x_ohm), reach = fit.coefficients.tolist(), float(fit.reach[1])
    return result | {
        "x_ohm": x_ohm,
        "low_ohm": x_ohm - reach,
        "high_ohm": x_ohm + reach,
        "r_ohm": r_ohm,
        "sk_mva": site.kv**2 / abs(complex(r_ohm, x_ohm)),
        "explained_pct": 100 * fit.explained,
        "differs": nameplate is not None and abs(x_ohm - nameplate.imag) > max(APART * nameplate.imag, reach),
    }


def _step_apart(active: np.ndarray, reactive: np.ndarray) -> bool:
    """At a constant power factor the two currents step together, and R cannot be told from X."""
    active2 = float(active @ active)
    own2 = float(reactive @ reactive) - (float(active @ reactive) ** 2 / active2 if active2 else 0)
    return own2 > _LEAST_OWN_STEP**2 * active2


def _supply_weeks(parts: Sequence[Part]) -> list[dict[str, Any]]:
    start, end = min(part.recording.start for part in parts), max(part.recording.end for part in parts)
    steps, weeks = _steps(parts, _fundamental), []
    for week in campaign_weeks(start, start, end, ZoneInfo(parts[0].site.timezone)) if steps else ():
        rows = (steps[0] > to_instant(week.start)) & (steps[0] <= to_instant(week.end))
        if rows.any():
            site = max(
                (p for p in parts if p.recording.start < week.end), key=lambda p: p.recording.start
            ).site
            weeks.append(
                {"start": week.start.isoformat(), **_short_circuit([each[rows] for each in steps], site)}
            )
    return weeks
