"""Decoding a segment once, for work that reads it several times."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby
from typing import TYPE_CHECKING

from meters.readers.overlay import concatenate
from meters.readers.recording import Recording

if TYPE_CHECKING:
    from meters.models import Segment

# 320 MB: fifteen months of 10-minute spectra.
MOST_HELD = 40_000_000
# By each segment's hash: the readings that it was decoded with, and its first row among them.
_held: ContextVar[dict[str, tuple[Recording, int]] | None] = ContextVar("shared", default=None)


@contextmanager
def sharing_segments() -> Iterator[None]:
    """Within this, decoded segments are held until they would take too much room."""
    token = _held.set({})
    try:
        yield
    finally:
        _held.reset(token)


def read_shared(segments: Sequence["Segment"], read: Callable[[Sequence["Segment"]], Recording]) -> Recording:
    """Segments that follow each other in one stream. ``read`` decodes those that are not held."""
    held = _held.get()
    if held is None:
        return read(segments)
    lacking = sum(segment.rows * segment.channels for segment in segments if segment.sha256 not in held)
    if lacking and lacking + _values_in(held) > MOST_HELD:
        held.clear()
    for is_held, found in groupby(segments, lambda segment: segment.sha256 in held):
        if not is_held:
            whole, row = read(run := list(found)), 0
            for segment in run:
                held[segment.sha256] = whole, row
                row += segment.rows
    pieces: list[tuple[Recording, int, int]] = []
    for segment in segments:
        whole, first = held[segment.sha256]
        end = first + segment.rows
        if pieces and pieces[-1][0] is whole and pieces[-1][2] == first:
            first = pieces.pop()[1]
        pieces.append((whole, first, end))
    return concatenate([whole.take(slice(first, end)) for whole, first, end in pieces])


def _values_in(held: dict[str, tuple[Recording, int]]) -> int:
    return sum(len(whole) * len(whole.channels) for whole, row in held.values() if not row)
