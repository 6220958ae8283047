"""PQDIF (IEEE 1159.3): trends and waveform captures."""

from meters.readers.pqdif.reader import read_pqdif

__all__ = ["read_pqdif"]
