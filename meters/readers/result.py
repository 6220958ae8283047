"""What goes into a reader, and what comes out."""

from dataclasses import dataclass, field
from pathlib import Path

from meters.readers.recording import Recording


class ReadError(Exception):
    """A file cannot be read. The message names the file, the place, the cause and the cure."""


@dataclass(frozen=True)
class Source:
    """A file on disk, and the name that its owner knows it by."""

    path: Path
    name: str


@dataclass(frozen=True)
class ReadOptions:
    """What is known about the site where a file was recorded. None means unknown."""

    timezone: str | None = None
    # Nominal line-to-line voltage as it appears in the file, so before any VT ratio.
    kv: float | None = None
    frequency_hz: float | None = None
    # Whether the site generates, so that power may flow out of it.
    exports: bool | None = None


@dataclass(frozen=True)
class Ignored:
    """A column or sheet that was left out."""

    name: str
    reason: str
    place: str = ""


@dataclass
class ReadResult:
    """One recording, as a stream for each interval length, the one with the most values first."""

    streams: list[Recording]
    # For each native channel, the column that it was read from.
    columns: dict[str, str] = field(default_factory=dict)
    ignored: list[Ignored] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
