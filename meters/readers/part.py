"""What one table, or one file, adds to a recording."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from meters.readers.result import ReadError, ReadResult


class NoTableError(ReadError):
    """There is no table of readings here. A workbook may have such sheets beside its readings."""


class NoTrendError(NoTableError):
    """There are readings, but not at a regular interval: a summary, say, or a list of events."""


@dataclass
class Part(ReadResult):
    # The file, and the sheet if there is one, as messages name it.
    place: str = ""
    # For each channel whose unit the file states, that unit in base units: 1000 for kW.
    scales: dict[str, float] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.place}: {message}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 4) -> str:
    """Names as a sentence lists them: ``a, b and c``, or ``a, b and 7 more``."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quoted(text: str) -> str:
    """Text from a file, short and plain enough for a message."""
    text = " ".join("".join(char if char.isprintable() else " " for char in text[:200]).split())
    return f'"{text if len(text) <= 60 else text[:59] + "…"}"'
