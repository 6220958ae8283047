"""The readings as standards want them: 10-minute values, with the intervals to leave out marked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from analytics.core.arrays import first_known
from analytics.core.merging import Bins, merge
from analytics.core.part import Part, once_per_part
from analytics.core.power import voltage_of
from analytics.core.series import Columns, Series, gather
from analytics.core.site import Site
from meters.readers.channels import LINES, PHASES, channel_of
from meters.readers.recording import Floats, Mask, to_duration

TEN_MINUTES, THREE_SECONDS = 600, 3
INTERRUPTION, DIP, SWELL = 0.05, 0.9, 1.1
_LEVEL_CHANNELS = ("", "_h1", "_min", "_max")


def nominal_v(site: Site, place: str) -> float:
    """A 400 V network's phases are declared as 230 V, not 230.9."""
    if place in LINES:
        return 1000 * site.kv
    return 230.0 if site.kv == 0.4 else site.phase_v


@once_per_part
def rms_voltage(part: Part, place: str) -> Floats | None:
    """The RMS channel, or else what the spectrum adds up to."""
    channels = part.recording.channels
    recorded = channels.get(f"U_{place}")
    if recorded is not None and not np.isnan(recorded).any():
        return recorded
    by_orders = _phase_voltage(part, place) if place in PHASES else channels.get(f"U_{place}_h1")
    return None if recorded is None and by_orders is None else first_known(recorded, by_orders)


def _phase_voltage(part: Part, phase: str) -> Floats | None:
    values = voltage_of(part.phases[phase]) if phase in part.phases else None
    return None if values is None or np.isnan(values).all() else values


@dataclass(frozen=True)
class Events:
    """Why each interval of a part is left out. An event on one phase counts for all."""

    flagged: Mask
    interrupted: Mask
    dip_or_swell: Mask

    @cached_property
    def any(self) -> Mask:
        return self.flagged | self.interrupted | self.dip_or_swell


class Material:
    """Some parts brought to one interval length. Those with longer intervals stay as they are."""

    def __init__(self, parts: Sequence[Part], seconds: float = TEN_MINUTES) -> None:
        seen: dict[Part, Events] = {}
        self._filled: dict[Part, Mask | bool] = {}
        for part in parts:
            interrupted, filled = _interrupted(part), None
            if part.recording.interval_s < seconds:
                bins = Bins.of(part.recording, seconds)
                part, interrupted, filled = merge(part, bins), bins.any(interrupted), bins.is_filled
            seen[part] = Events(part.flagged, interrupted, _dip_or_swell(part))
            self._filled[part] = True if filled is None else filled
        self.events = {part: _events_of(part, seen) for part in seen}
        self.parts = list(seen)

    def series(self, compute: Callable[[Part], Columns], *, keep_flagged: bool = False) -> Series:
        """With a column ``usable``. ``keep_flagged`` leaves out interruptions only.

        Where streams overlap, the lowest value of a column ``rank`` wins, if ``compute`` gives one.
        """

        def marked(part: Part) -> Columns:
            columns, events = compute(part), self.events[part]
            left_out = events.interrupted if keep_flagged else events.any
            return columns and {**columns, "usable": (~left_out).astype(float)}

        return gather(self.parts, marked, rank="rank")

    @cached_property
    def intervals(self) -> Series:
        """Every interval that has values or an event, and why it is left out."""

        def reasons(part: Part) -> Columns:
            events = self.events[part]
            found = {
                "flagged": events.flagged,
                "interrupted": events.interrupted,
                "dip_or_swell": events.dip_or_swell,
            }
            recorded = (part.has_reading & self._filled[part]) | events.any
            return {key: np.where(recorded, mask, np.nan) for key, mask in found.items()}

        series = self.series(reasons)
        return series.where(series.known("flagged"))

    def places(self, *quantities: str, harmonics_of: str = "") -> set[str]:
        """The phases and lines that have one of some quantities, or harmonics of U or I."""
        wanted = {(quantity, False) for quantity in quantities} | {(harmonics_of, True)}
        kinds = (kind for part in self.parts for kind in _kinds_among(tuple(part.recording.channels)))
        found = {place for quantity, is_harmonic, place in kinds if (quantity, is_harmonic) in wanted}
        return found & set(wired_places(self.site))

    @cached_property
    def site(self) -> Site:
        return max(self.parts, key=lambda part: part.recording.end).site


@lru_cache(maxsize=32)
def _kinds_among(names: tuple[str, ...]) -> frozenset[tuple[str, bool, str]]:
    """Each channel's quantity, whether it is a harmonic above the first, and its place."""
    return frozenset((each.quantity, (each.order or 1) > 1, each.phase) for each in map(channel_of, names))


def of_total(part: Part, values: Floats, is_partial: Mask) -> Columns:
    """The columns that mark partial sums, which give way to another stream's whole unless that is coarse."""
    rank = is_partial + 2.0 * (part.recording.interval_s > TEN_MINUTES)
    return {"partial": is_partial.astype(float), "rank": np.where(np.isnan(values), np.nan, rank)}


def wired_phases(site: Site) -> tuple[str, ...]:
    return PHASES[:1] if site.wiring == "1p2w" else PHASES


def wired_places(site: Site) -> tuple[str, ...]:
    """A single-phase site's analyser may log its unused inputs as zeros, which are not to be judged."""
    return PHASES[:1] if site.wiring == "1p2w" else (*PHASES, *LINES)


def _events_of(part: Part, seen: dict[Part, Events]) -> Events:
    """What any stream saw counts for all, except that a coarser one cannot say when it happened."""
    flagged, interrupted, dip_or_swell = (np.zeros(len(part), dtype=bool) for _ in range(3))
    for other, events in seen.items():
        if other.recording.interval_s <= part.recording.interval_s and events.any.any():
            flagged |= _overlapping(part, other, events.flagged)
            interrupted |= _overlapping(part, other, events.interrupted)
            dip_or_swell |= _overlapping(part, other, events.dip_or_swell)
    return Events(flagged, interrupted, dip_or_swell & ~interrupted)


def _overlapping(part: Part, other: Part, rows: Mask) -> Mask:
    """The intervals of ``part`` that share time with some rows of ``other``."""
    if other is part:
        return rows
    time, ends = part.recording.time, other.recording.time[rows]
    first = np.searchsorted(ends, time - to_duration(part.recording.interval_s), side="right")
    return first < np.searchsorted(ends, time + to_duration(other.recording.interval_s))


def _watched_places(part: Part) -> list[str]:
    """Events are seen in the voltages that equipment is connected to: phases at LV, and lines above."""
    sets = [PHASES, LINES][:: -1 if part.site.kv > 1 else 1]
    names = part.recording.channels.keys()
    wired = {p for p in wired_places(part.site) if names & {f"U_{p}{end}" for end in _LEVEL_CHANNELS}}
    return next((found for places in sets if (found := [place for place in places if place in wired])), [])


def _interrupted(part: Part) -> Mask:
    found = np.zeros(len(part), dtype=bool)
    for place in _watched_places(part):
        for values in (part.recording.channels.get(f"U_{place}_min"), rms_voltage(part, place)):
            if values is not None:
                found |= values < INTERRUPTION * nominal_v(part.site, place)
    return found


def _dip_or_swell(part: Part) -> Mask:
    found = np.zeros(len(part), dtype=bool)
    for place in _watched_places(part):
        low, high = (share * nominal_v(part.site, place) for share in (DIP, SWELL))
        mean, column = rms_voltage(part, place), part.recording.column
        mean = np.full(len(part), np.nan) if mean is None else mean
        found |= (column(f"U_{place}_min") < low) & ~(mean < low)
        found |= (column(f"U_{place}_max") > high) & ~(mean > high)
    return found
