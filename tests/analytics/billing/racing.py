"""Run as a script against an empty database: four clerks close the same month at the same moment."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier

import django

CLERKS, CONTRACTS = 4, 6


def main():
    os.environ["DJANGO_SETTINGS_MODULE"] = "pqportal.settings"
    django.setup()
    from django.core.exceptions import ValidationError
    from django.core.management import call_command
    from django.db import DatabaseError, connection

    from analytics.billing.models import Bill, Run
    from analytics.billing.services import issuing, runs
    from tests import making
    from tests.analytics.billing import billing
    from tests.analytics.billing.test_issuing import FROZEN

    call_command("migrate", verbosity=0)
    meters = [making.meter(f"M-{number}") for number in range(CONTRACTS)]
    billing.tariff(*(making.contract(meter, meter.serial) for meter in meters))
    for meter in meters:
        making.upload(meter, billing.hours(24))
    together = Barrier(CLERKS, timeout=120)

    def close_the_month(clerk):
        items = list(runs.start_run(None, Run(month=billing.JANUARY)).items.values_list("pk", flat=True))
        together.wait()
        runs.draft_items(None, items)
        together.wait()
        drafts = list(Bill.objects.drafts().order_by("pk" if clerk % 2 else "-pk"))
        together.wait()
        for draft in drafts:
            with suppress(ValidationError):
                issuing.issue(None, draft)
            if clerk == 0:
                issuing.redraft(draft)
        connection.close()
        return len(drafts)

    with ThreadPoolExecutor(CLERKS) as pool:
        drafts = list(pool.map(close_the_month, range(CLERKS)))
    allowed = []
    for statement in FROZEN:
        with suppress(DatabaseError), connection.cursor() as cursor:
            cursor.execute(statement)
            allowed.append(statement)
    bills = [
        [bill.sequence, bill.meter.serial, bill.total_text, bill.lines.count()]
        for bill in Bill.objects.order_by("sequence")
    ]
    print(json.dumps({"vendor": connection.vendor, "drafts": drafts, "bills": bills, "allowed": allowed}))


if __name__ == "__main__":
    main()
