"""The steps between neighbouring intervals, to which impedances are fitted."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import numpy as np

from analytics.core.arrays import first_known, phasor, ratio, rough_phasor
from analytics.core.limits.material import DIP, nominal_v
from analytics.core.part import Part, once_per_part
from analytics.core.phase import lag_deg
from meters.readers.recording import Floats, Mask

# An estimate is of so many of the latest steps in each phase.
MOST_STEPS = 5000
# Neighbouring steps share an interval, so they are counted as independent only in groups.
_STEPS_A_GROUP = 3
# A function from some rows to each quantity's values.
Values = Callable[[slice], Sequence[np.ndarray]] | None


def steps_of(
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


def magnitudes(part: Part, phase: str, order: int) -> Values:
    readings = part.phases[phase]
    if order not in readings.voltage_v or order not in readings.current_a:
        return None
    return lambda rows: (readings.voltage_v[order][rows], readings.current_a[order][rows])


def fundamental(part: Part, phase: str) -> Values:
    """|U_1|, and the active and reactive parts of the current."""
    readings = part.phases[phase]
    voltage = first_known(readings.voltage_v.get(1), readings.channel("U"))
    reactive_var = first_known(readings.fundamental_va * readings.lag_of(1).imag, readings.channel("Q"))
    values = voltage, ratio(readings.fundamental_w, voltage), ratio(reactive_var, voltage)
    return lambda rows: [each[rows] for each in values]


def phasors(part: Part, phase: str, order: int) -> Values:
    """U_h and I_h, with their angles referred to the fundamental voltage."""
    if (polar := _polar(part, phase, order)) is None:
        return None
    return lambda rows: [
        phasor(*side) for side in _turned(part, phase, rows, order, *(each[rows] for each in polar))
    ]


def phasors_and_load(part: Part, phase: str, order: int) -> Values:
    """``phasors``, and the fundamental active current, which takes no step into or out of a hole."""
    if (values := phasors(part, phase, order)) is None:
        return None
    return lambda rows: [*values(rows), _load(part, phase)[rows]]


@once_per_part
def _load(part: Part, phase: str) -> Floats:
    readings = part.phases[phase]
    active_a = ratio(readings.fundamental_w, first_known(readings.voltage_v.get(1), readings.channel("U")))
    return np.nancumsum(np.diff(active_a, prepend=np.nan))


def phasor_tables(
    parts: Sequence[Part], orders: Sequence[int], since: np.datetime64
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each stream, the steps of ``phasors`` in single precision: a row an order, 0 where none counts."""
    for interval_s in {part.recording.interval_s for part in parts}:
        stream = (part for part in parts if part.recording.interval_s == interval_s)
        found = [
            table for part in stream for name in part.phases if (table := _table(part, name, orders, since))
        ]
        if found:
            voltage, current = (np.concatenate(each, axis=1) for each in zip(*found, strict=True))
            yield voltage, current


def _table(part: Part, phase: str, orders: Sequence[int], since: np.datetime64) -> list[np.ndarray]:
    rows, _time, _groups, calm = _calm_steps(part, phase, since)
    polars = [_polar(part, phase, order) for order in orders]
    if not any(polars) or not calm.any():
        return []
    unknown = (part.phases[phase].unknown,) * 4
    sides = zip(*(polar or unknown for polar in polars), strict=True)
    tables = (np.array([each[rows] for each in side]) for side in sides)
    turned = _turned(part, phase, rows, np.array(orders, float)[:, None], *tables)
    changes = [np.diff(rough_phasor(*side)) for side in turned]
    if calm.all() and not np.isnan(sum(each.sum() for each in changes)):
        return changes
    kept = calm & ~np.isnan(changes[0] + changes[1])
    return [np.where(kept, each, 0) for each in changes]


def _polar(part: Part, phase: str, order: int) -> tuple[Floats, Floats, Floats, Floats] | None:
    """|U_h|, |I_h|, the voltage's angle and the current's lag, if all are recorded."""
    readings, channels = part.phases[phase], part.recording.channels
    angle = channels.get(f"U_{phase}_h{order}_deg")
    if angle is None or order not in readings.voltage_v or order not in readings.current_a:
        return None
    lag = lag_deg(channels, phase, order)
    return None if lag is None else (readings.voltage_v[order], readings.current_a[order], angle, lag)


def _turned(
    part: Part, phase: str, rows: slice, order: int | Floats, *polar: Floats
) -> list[tuple[Floats, Floats]]:
    """The angle and size of the voltage, and of the current."""
    voltage, current, angle, lag = polar
    if (reference := part.recording.channels.get(f"U_{phase}_h1_deg")) is not None:
        angle = angle - order * reference[rows]
    return [(angle, voltage), (angle - lag, current)]
