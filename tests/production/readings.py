"""Simulated files for a running portal, and what an undisturbed run makes of them."""

import csv
import io
from datetime import timedelta
from uuid import uuid4

import numpy as np

from tests.making import MONDAY, circuit, table
from tests.serving import wait_for

PERIOD = "?from=2026-01-01&to=2026-03-31"
_DAYS_SQL = """SELECT day, coverage_pct, thd_u_pct, billable_kvarh FROM emission_daysummary d
    JOIN meters_meter m ON m.id = d.meter_id WHERE serial = '{}' ORDER BY day"""


def new_meter(portal):
    """On the supply of ``making.SUPPLY``."""
    serial = f"M-{uuid4().hex[:8]}"

    def post(path, **data):
        return portal.api(f"{path}/", portal.token, data)

    feeder = post("feeders", name=serial, kv=20, substation=post("substations", name=serial)["id"])
    post("meters", serial=serial, feeder=feeder["id"], kv=0.4, timezone="UTC", wiring="1p2w")
    post("site-data", meter=serial, sk_mva=8, r_x=0)
    return serial


def days(count, first=0, seed=0):
    """No two seeds give the same values."""
    injected_a = np.random.default_rng(seed).uniform(5, 25, count * 144).round(3)
    return table(count * 144, MONDAY + timedelta(days=first), **circuit(injected_a, 2))


def stored(portal, serial):
    with portal.open(f"/api/v1/meters/{serial}/readings/{PERIOD}", portal.token) as answer:
        return fifth_current(answer.read())


def fifth_current(*files):
    """By time. Of two files with the same time, the later wins."""
    rows = (row for file in files for row in csv.DictReader(io.StringIO(file.decode("utf-8-sig"))))
    return {row["time"]: float(row["I_L1_h5"]) for row in rows}


def states(portal, uploads):
    return [portal.api(f"uploads/{key}/", portal.token)["state"] for key in uploads]


def assert_as_undisturbed(portal, serial, *files):
    """The meter holds the files' own values, and the results of a twin that gets them now, one by one."""
    assert stored(portal, serial) == fifth_current(*files)
    twin = new_meter(portal)
    for file in files:
        upload = portal.upload(portal.token, twin, file)
        wait_for(lambda upload=upload: states(portal, [upload]) == ["done"])
    ours, theirs = (
        (
            portal.api(f"meters/{each}/analysis/{PERIOD}", portal.token),
            portal.api(f"meters/{each}/compliance/{PERIOD}", portal.token),
            portal.sql(_DAYS_SQL.format(each)),
        )
        for each in (serial, twin)
    )
    assert ours[2]
    assert ours == theirs
