"""Bytes to a Recording. Nothing here imports Django."""

from meters.readers.files import read_files
from meters.readers.recording import Recording
from meters.readers.result import ReadError, ReadOptions, ReadResult, Source

__all__ = ["ReadError", "ReadOptions", "ReadResult", "Recording", "Source", "read_files"]
