"""A month's drafts for 2,000 contracts, each on its own meter with a month of simulated 600-channel readings.

Two worker processes share the run and the database. PQPORTAL_BENCH_CONTRACTS sets a smaller number,
from which the figure is extrapolated.
"""

import os
import time
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from tests.benchmarks import portal, simulated
from tests.benchmarks.measuring import Figure, in_fresh_process, timed
from tests.benchmarks.workers import Workers

CONTRACTS, CORES = 2000, 2
TARIFFS = {
    "distortion energy": {},
    "distortion energy and an emission surcharge": {"emission_surcharge": "50"},
}


def run():
    """A fresh process has a portal of its own, without other benchmarks' contracts."""
    yield from in_fresh_process(_figures)


def _figures():
    from django.db import transaction

    from analytics.billing.models import Bill, Run, TariffChoice
    from analytics.billing.services.runs import start_run
    from tests import making
    from tests.analytics.billing import billing

    count = int(os.environ.get("PQPORTAL_BENCH_CONTRACTS", CONTRACTS))
    first = _new_meter("billed-0")
    with TemporaryDirectory(prefix="pqportal-bench-") as folder:
        portal.submit(first, path := simulated.write_csv(Path(folder) / "month.csv", 31))
        read_s = _plain_read_s(path)
    portal.work()
    first.refresh_from_db()
    with transaction.atomic():
        meters = [first, *(_copy(first, f"billed-{number}") for number in range(1, count))]
        contracts = [making.contract(meter, meter.serial, agreed_kva=150) for meter in meters]
    extent = "" if count == CONTRACTS else f"extrapolated from {count}; "

    with Workers(CORES) as workers:
        for name, terms in TARIFFS.items():
            billing.tariff(*contracts, name=name, **terms)
            start = time.perf_counter()
            seconds, _ = timed(lambda: start_run(None, Run(month=simulated.FIRST_DAY)), 1)
            shares_s = workers.work()
            clock_s, seconds = time.perf_counter() - start, seconds + sum(shares_s)
            drafts = Bill.objects.drafts()
            assert drafts.filter(total__gt=0).count() == count
            assert drafts.filter(lines__kind="surcharge").count() == (count if terms else 0)
            drafts.delete()
            TariffChoice.objects.all().delete()
            baseline = (
                f"{extent}processor time over {CORES} cores; {seconds / count:.3g} s a contract against "
                f"{read_s:.3g} s for a Polars read of its weeks as plain Parquet tables"
            )
            what = f"{CONTRACTS:,} drafts for {name}"
            yield Figure(what, seconds / count * CONTRACTS / CORES, "s", baseline, most=120)
            if count == CONTRACTS:
                shares = " and ".join(f"{each:.0f} s" for each in shares_s)
                baseline = f"the workers' processor times were {shares}; load {os.getloadavg()[0]:.1f}"
                yield Figure("By the clock", clock_s, "s", baseline, most=120)


def _plain_read_s(path):
    """With a float64 column for each channel, a file for each week."""
    files = []
    for week in pl.read_csv(path, try_parse_dates=True).iter_slices(7 * simulated.ROWS_A_DAY):
        week.write_parquet(file := BytesIO(), statistics=False, compression_level=1)
        files.append(file.getvalue())
    return timed(lambda: [pl.read_parquet(file) for file in files])[0]


def _new_meter(serial):
    """The supply's capacity gives the contract emission limits, without which no week is surcharged."""
    meter = portal.new_meter(serial)
    meter.site_data.update(capacity_kva=630)
    return meter


def _copy(source, serial):
    """A meter with the same readings. Its files are hard links, so all are read from the system's cache."""
    from django.core.files.storage import default_storage

    meter = _new_meter(serial)
    meter.first_reading, meter.last_reading = source.first_reading, source.last_reading
    meter.save()
    segments = list(source.segments.filter(is_current=True))
    for segment in segments:
        path = f"{segment.path}.{serial}"
        os.link(default_storage.path(segment.path), default_storage.path(path))
        segment.pk, segment.meter, segment.upload, segment.path = None, meter, None, path
    meter.segments.bulk_create(segments)
    return meter
