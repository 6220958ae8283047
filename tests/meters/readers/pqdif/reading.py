"""Shorthands for calling the PQDIF reader."""

import numpy as np

from meters.readers.pqdif import read_pqdif
from meters.readers.profile import Profile
from meters.readers.result import ReadOptions


def read(data, timezone="UTC", frequency_hz=None, **profile):
    options = ReadOptions(
        timezone, frequency_hz=frequency_hz, profile=Profile(**profile) if profile else None
    )
    return read_pqdif(data, "a.pqd", options)


def values(part, stream=0):
    return {name: np.round(each, 6).tolist() for name, each in part.streams[stream].channels.items()}


def times(part, stream=0):
    return [str(each)[5:16] for each in part.streams[stream].time]


def said(part):
    return " ".join(part.warnings)


def reasons(part):
    return {each.name: each.reason for each in part.ignored}
