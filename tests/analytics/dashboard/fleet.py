"""A simulated fleet's summaries, written straight to the database: 100 meters a substation, 20 a feeder."""

import random
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from analytics.alerts.models import Alert
from analytics.compliance.models import WeekVerdict
from analytics.emission.models import DaySummary, LatestAnalysis
from meters.models import Contract, Customer, Feeder, Meter, Substation, Upload

LISTS = [
    "/emission/",
    "/compliance/",
    "/quality/",
    "/meters/",
    "/customers/",
    "/contracts/",
    "/feeders/",
    "/substations/",
    "/alerts/",
    "/uploads/",
    "/search/?q=F-",
]


def pages():
    return [
        "/",
        *(kind.objects.order_by("pk").first().get_absolute_url() for kind in (Substation, Feeder, Customer)),
        *LISTS,
    ]


@transaction.atomic
def grow_to(count, days):
    now, today, chance = timezone.now(), timezone.localdate(), random.Random(count)
    monday = today - timedelta(days=today.weekday())
    for number in range(Meter.objects.count(), count):
        substation, _ = Substation.objects.get_or_create(name=f"Substation {number // 100}")
        feeder, _ = Feeder.objects.get_or_create(substation=substation, name=f"Feeder {number // 20}", kv=20)
        meter = Meter.objects.create(
            serial=f"F-{number}",
            feeder=feeder,
            kv=0.4,
            timezone="UTC",
            first_reading=now - timedelta(days=days),
            last_reading=now,
        )
        customer = Customer.objects.create(name=f"Customer {number}", number=f"C-{number}")
        Contract.objects.create(
            customer=customer, meter=meter, first_day=today - timedelta(days=400), agreed_kva=100
        )
        Upload.objects.create(meter=meter, state="done")
        if number % 10 == 0:
            Alert.objects.create(meter=meter, kind="failed_week", text="Simulated.", path="/")
        figures = {
            "coverage_pct": 100,
            "flagged_intervals": 0,
            "implausible_intervals": 0,
            "thd_u_pct": 3,
            "emission_pct": 1,
            "distortion_kvarh": 50,
        }
        DaySummary.objects.bulk_create(
            DaySummary(meter=meter, day=today - timedelta(days=back), **figures) for back in range(days)
        )
        WeekVerdict.objects.bulk_create(
            WeekVerdict(
                meter=meter,
                standard=standard,
                week=monday - timedelta(weeks=back),
                coverage_pct=100,
                tightest="U_L1_h5",
                margin_pct=(margin := chance.uniform(-10, 90)),
                verdict="fail" if margin < 0 else "pass",
            )
            for standard in ("en50160", "iec61000-3-6")
            for back in range(days // 7)
        )
        LatestAnalysis.objects.create(
            meter=meter,
            start=now - timedelta(days=8),
            end=now,
            result={"filler": "x" * 60_000},
            thd_u_pct=chance.uniform(1, 8),
            resonance_risk=number % 50 == 0,
            emission_pct={order: [chance.random(), True] for order in range(2, 51)},
        )
