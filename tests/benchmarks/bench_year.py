"""A simulated meter-year on the worker's whole path: import, analyses, one more day, and its chart."""

import math
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import polars as pl

from tests.benchmarks import portal, simulated
from tests.benchmarks.measuring import Figure, in_fresh_process, peak_mb, timed, times

YEAR_DAYS = 365
_ADDED_DAYS = 3


@dataclass(frozen=True)
class Cost:
    """An import job's processor time, split where it announces the new readings."""

    import_s: float
    analyses_s: float

    @property
    def whole_s(self):
        return self.import_s + self.analyses_s


def run():
    """A fresh process does the work, so that its peak memory owes nothing to other benchmarks."""
    yield from in_fresh_process(_in_a_folder)


def _in_a_folder():
    with TemporaryDirectory(prefix="pqportal-bench-") as name:
        yield from _figures(Path(name))


def _figures(folder):
    week, tenth, year = (portal.new_meter(serial) for serial in ("week", "tenth", "year"))
    # The first job also pays for Python's imports, as a worker's first does.
    _cost(week, simulated.write_csv(folder / "week.csv", 7, YEAR_DAYS - 7))
    small = _cost(tenth, simulated.write_csv(folder / "tenth.csv", YEAR_DAYS / 10))
    path = simulated.write_csv(folder / "year.csv", YEAR_DAYS)
    large, memory_mb = _cost(year, path), peak_mb()
    read_s, frame = timed(lambda: pl.read_csv(path), 2)
    write_s, _ = timed(lambda: frame.write_parquet(folder / "bare.parquet"), 2)
    size = f"{frame.height:,} rows, {frame.width - 1} channels, {path.stat().st_size / 1e6:.0f} MB"
    yield times(f"Import of {size}", large.import_s, "a Polars read and Parquet write", read_s + write_s, 3)
    yield Figure("Memory", memory_mb, "MB", "the peak of the process, analyses included", most=1500)
    yield times("All analyses", large.analyses_s, "a Polars read", read_s, 3)
    yield times("Import of a year", large.import_s, "a tenth", small.import_s, 12)
    yield times("Analyses of a year", large.analyses_s, "a tenth", small.analyses_s, 12)
    yield from _chart(year, frame, read_s)
    yield from _room(year, path)
    yield from _one_more_day(folder, week, year)


def _cost(meter, path):
    from meters.signals import readings_changed

    announce, spent = readings_changed.send, []
    upload = portal.submit(meter, path)

    def announce_timed(*arguments, **keywords):
        spent.append(timed(lambda: announce(*arguments, **keywords), 1)[0])

    with patch.object(readings_changed, "send", announce_timed):
        seconds, _ = timed(portal.work, 1)
    upload.refresh_from_db()
    assert upload.is_stored, upload.message
    return Cost(seconds - sum(spent), sum(spent))


def _one_more_day(folder, week, year):
    """Both meters end on the same day and get the same files, so both rewrite slots of the same size."""
    short_s = long_s = 0
    before = _database_bytes()
    for day in range(_ADDED_DAYS):
        path = simulated.write_csv(folder / f"day-{day}.csv", 1, YEAR_DAYS + day)
        short_s += _cost(week, path).whole_s / _ADDED_DAYS
        long_s += _cost(year, path).whole_s / _ADDED_DAYS
    yield times("Adding a day to a year, with its analyses", long_s, "adding it to a week", short_s, 1.5)
    own = year.uploads.latest("pk").segments.get().size_bytes
    rows = (_database_bytes() - before) / (2 * _ADDED_DAYS)
    yield Figure("A day's own segment", own / 1000, "kB", "kept beside the merged week")
    yield Figure("Database for a day's upload", rows / 1000, "kB", "every table and index")


def _chart(meter, frame, read_s):
    from django.urls import reverse

    from tests.making import figures

    client, query = portal.signed_in(), simulated.period_query(YEAR_DAYS)
    for tab, route in (("Summary", "meter"), ("Measurements", "meter-measurements")):
        address = reverse(route, args=[meter.serial])
        client.get(address)
        start = time.perf_counter()
        seconds, page = timed(lambda address=address: client.get(address, query), 1)
        baseline = f"{time.perf_counter() - start:.3g} s by the clock; {read_s:.3g} s for a Polars read"
        assert page.status_code == 200, page.status_code
        yield Figure(f"A year on the {tab} tab", 1000 * seconds, "ms", baseline, most=500)
        yield Figure("Its size", len(page.content) / 1000, "kB", "the whole page, uncompressed", most=500)
        seconds, rest = timed(partial(client.get, address, query, headers={"HX-Request": "true"}), 1)
        baseline = f"which the browser asks for next; {len(rest.content) / 1000:.0f} kB"
        yield Figure("Its other panels", 1000 * seconds, "ms", baseline)
        (trend,) = (each["data"] for each in figures(page) if each["data"][0]["type"] == "scatter")
        kept = sum(_extremes_kept(trace, frame) for trace in trend)
        baseline = f"of voltage THD on each phase; {len(trend[0]['y']):,} of {frame.height:,} points drawn"
        yield Figure("Highest and lowest values kept", kept, "of 6", baseline, least=6)


def _extremes_kept(trace, frame):
    spectrum = frame.select(f"U_{trace['name']}_h{order}" for order in range(1, 51)).to_numpy()
    thd_pct = 100 * np.linalg.norm(spectrum[:, 1:], axis=1) / spectrum[:, 0]
    drawn = [value for value in trace["y"] if value is not None]
    return sum(math.isclose(pick(drawn), pick(thd_pct), rel_tol=1e-4) for pick in (max, min))


def _room(meter, path):
    """What the year occupies, for the sizing in docs/performance.md."""
    stored = sum(meter.segments.values_list("size_bytes", flat=True))
    original = f"the original, which is kept too: {path.stat().st_size / YEAR_DAYS / 1000:.0f} kB"
    yield Figure("Segments of a meter-day", stored / YEAR_DAYS / 1000, "kB", original)


def _database_bytes():
    """The rows and index entries themselves: the file grows by whole pages, which is too coarse."""
    from django.db import connection

    with connection.cursor() as cursor:
        return cursor.execute("SELECT SUM(payload) FROM dbstat").fetchone()[0]
