"""Bytes to a Recording. Nothing here imports Django."""

from meters.readers.capture import Capture
from meters.readers.files import read_files
from meters.readers.profile import ColumnChoice, Profile
from meters.readers.recording import Recording
from meters.readers.result import NeedsMapping, ReadError, ReadOptions, ReadResult, Source

__all__ = [
    "Capture",
    "ColumnChoice",
    "NeedsMapping",
    "Profile",
    "ReadError",
    "ReadOptions",
    "ReadResult",
    "Recording",
    "Source",
    "read_files",
]
