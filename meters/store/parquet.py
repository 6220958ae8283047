"""A Recording as the bytes of a Parquet file.

The file has ``time`` (UTC, the interval's end) and a float64 column for each channel. A null means that
the channel was not being recorded, and NaN that its value is missing.
"""

from collections.abc import Callable, Sequence
from io import BytesIO

import numpy as np
import polars as pl

from meters.readers.recording import Recording

FORMAT_VERSION = 1
METADATA = {"pqportal_format": str(FORMAT_VERSION)}


def encode(recording: Recording) -> bytes:
    columns = [pl.Series("time", recording.time.astype("datetime64[us]")).dt.replace_time_zone("UTC")]
    for name, values in recording.channels.items():
        column = pl.Series(name, values, dtype=pl.Float64)
        if name in recording.unrecorded:
            column = column.clone().scatter(np.flatnonzero(recording.unrecorded[name]), None)
        columns.append(column)
    file = BytesIO()
    metadata = METADATA | {"interval_s": repr(recording.interval_s)}
    pl.DataFrame(columns).write_parquet(file, statistics=False, compression_level=1, metadata=metadata)
    return file.getvalue()


def decode(
    files: Sequence[bytes], interval_s: float, wanted: Callable[[str], bool] | None = None
) -> Recording:
    """Join files that follow each other in time. ``wanted`` picks channels by name."""
    frames = []
    for file in files:
        names = wanted and [
            name for name in pl.read_parquet_schema(BytesIO(file)) if name == "time" or wanted(name)
        ]
        frames.append(pl.read_parquet(BytesIO(file), columns=names or None))
    frame = pl.concat(frames, how="diagonal", rechunk=True)
    columns = [column for column in frame.get_columns() if column.name != "time"]
    return Recording(
        frame["time"].dt.replace_time_zone(None).to_numpy(),
        interval_s,
        {column.name: column.to_numpy() for column in columns},
        {column.name: column.is_null().to_numpy() for column in columns if column.null_count()},
    )
