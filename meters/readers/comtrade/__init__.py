"""COMTRADE records (IEEE C37.111, IEC 60255-24) of 1991, 1999 and 2013."""

from meters.readers.comtrade.record import read_comtrade
from meters.readers.comtrade.sections import is_comtrade

__all__ = ["is_comtrade", "read_comtrade"]
