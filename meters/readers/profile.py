"""What a person says about a layout of file, and what they are shown of it."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
Stamp = Literal["start", "end"]
# cosine: each angle is of a cosine, and rises when it leads. This is the native convention.
# sine: the same, of a sine. lagging: of a cosine, but it rises when it lags.
# current_minus_voltage: as cosine, but a difference is the current's angle minus the voltage's.
Angles = Literal["cosine", "sine", "lagging", "current_minus_voltage"]
# What a column may be, besides a channel. "time" is a whole stamp, or the time of day beside a "date".
ROLES = ("time", "date", "time_s", "order", "phase", "ignore")


@dataclass(frozen=True)
class ColumnChoice:
    # A native channel name, or one of ROLES. In the long layout, the name has "hN" for the order.
    channel: str
    # Such as "kW". Empty for what the file says, or else the channel's base unit.
    unit: str = ""


@dataclass(frozen=True)
class Profile:
    """What is None or not listed is recognised as usual. What is given is never second-guessed."""

    columns: Mapping[str, ColumnChoice] = field(default_factory=dict)
    date_order: DateOrder | None = None
    timezone: str | None = None
    stamp: Stamp | None = None
    angles: Angles | None = None
    # Which of several three-phase sets to read.
    channel_set: str | None = None


@dataclass(frozen=True)
class ColumnGuess:
    # Its name, made unique in the file. A profile lists it under this.
    key: str
    # As in ColumnChoice, after any profile. "ignore" for a column that is not recognised.
    channel: str
    unit: str = ""
    # Its first few cells, as the file has them.
    cells: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """A table, or a record's list of channels, and how it was taken."""

    id: str
    place: str
    columns: tuple[ColumnGuess, ...]
    date_order: DateOrder | None = None
    stamp: Stamp | None = None
    channel_sets: tuple[str, ...] = ()
    channel_set: str | None = None
    # Without names, any table of as many columns has the same id.
    has_names: bool = True


def layout_id(keys: Iterable[str]) -> str:
    """The same for every file with these columns, in any order."""
    return hashlib.sha256("\n".join(sorted(keys)).encode(errors="replace")).hexdigest()[:16]
