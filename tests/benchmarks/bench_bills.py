"""A month's drafts for 2,000 contracts, each on its own meter with a month of simulated 600-channel readings.

PQPORTAL_BENCH_CONTRACTS sets a smaller number, from which the figure is extrapolated.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from tests.benchmarks import portal, simulated
from tests.benchmarks.measuring import Figure, in_fresh_process, timed

CONTRACTS, CORES = 2000, 2
TARIFFS = {
    "distortion energy": {},
    "distortion energy and an emission surcharge": {"emission_surcharge": "50"},
}


def run():
    """A fresh process has a portal of its own, without other benchmarks' contracts."""
    yield from in_fresh_process(_figures)


def _figures():
    from django.core.files.storage import default_storage

    from analytics.billing.models import Bill, Run, TariffChoice
    from analytics.billing.services.runs import start_run
    from tests import making
    from tests.analytics.billing import billing

    count = int(os.environ.get("PQPORTAL_BENCH_CONTRACTS", CONTRACTS))
    first = portal.new_meter("billed-0")
    with TemporaryDirectory(prefix="pqportal-bench-") as folder:
        portal.submit(first, simulated.write_csv(Path(folder) / "month.csv", 31))
    portal.work()
    first.refresh_from_db()
    meters = [first, *(_copy(first, f"billed-{number}") for number in range(1, count))]
    contracts = [making.contract(meter, meter.serial, agreed_kva=150) for meter in meters]
    paths = [default_storage.path(segment.path) for segment in first.segments.all()]
    read_s, _ = timed(lambda: [pl.read_parquet(path) for path in paths])

    extent = "" if count == CONTRACTS else f"extrapolated from {count}; "

    def draft_all():
        start_run(None, Run(month=simulated.FIRST_DAY))
        portal.work()

    for name, terms in TARIFFS.items():
        billing.tariff(*contracts, name=name, **terms)
        seconds, _ = timed(draft_all, 1)
        drafts = Bill.objects.drafts().filter(contract__in=contracts)
        assert drafts.filter(total__gt=0).count() == count
        drafts.delete()
        TariffChoice.objects.filter(contract__in=contracts).delete()
        baseline = (
            f"{extent}processor time over {CORES} cores; "
            f"{seconds / count:.3g} s a contract against {read_s:.3g} s for a Polars read of its segments"
        )
        yield Figure(
            f"{CONTRACTS:,} drafts for {name}", seconds / count * CONTRACTS / CORES, "s", baseline, most=120
        )


def _copy(source, serial):
    """A meter with the same readings. Its files are hard links, so all are read from the system's cache."""
    from django.core.files.storage import default_storage

    meter = portal.new_meter(serial)
    meter.first_reading, meter.last_reading = source.first_reading, source.last_reading
    meter.save()
    segments = list(source.segments.filter(is_current=True))
    for segment in segments:
        path = f"{segment.path}.{serial}"
        os.link(default_storage.path(segment.path), default_storage.path(path))
        segment.pk, segment.meter, segment.upload, segment.path = None, meter, None, path
    meter.segments.bulk_create(segments)
    return meter
