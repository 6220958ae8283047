"""No hour and no week is charged twice, however contracts and meters are edited."""

from datetime import UTC, date, datetime

import pytest

from analytics.billing.models import Bill, Standing
from analytics.billing.services.issuing import correct, issue
from analytics.billing.services.rechecking import verify
from analytics.billing.services.tariffs import save_version
from meters.services.assets import save_asset
from tests import making
from tests.analytics.billing.billing import amounts, hours, run, tariff, version
from tests.making import circuit, run_jobs, table, upload

FEBRUARY = date(2026, 2, 1)
STRICT = {"emission_limit_pct": {"5": 0.8}}


@pytest.fixture
def bad_week(meter):
    """0.87 % of emission from Monday 26 January to Sunday 1 February."""
    upload(meter, table(7 * 144, datetime(2026, 1, 26, tzinfo=UTC), **circuit(20)))


def surcharges(bills):
    return [amounts(bill).get("surcharge") for bill in bills]


def test_a_contract_that_is_extended_after_its_last_bill_pays_that_week_once(meter, bad_week):
    contract = making.contract(meter, last_day=date(2026, 1, 31), **STRICT)
    tariff(contract, emission_surcharge="10")
    january = issue(None, *run())
    contract.last_day = None
    save_asset(None, contract)
    assert surcharges([january, *run(FEBRUARY)]) == ["10.00", None]
    correct(None, january, "Extended")
    run_jobs()
    assert surcharges(Bill.objects.drafts().order_by("first_day")) == [None, "10.00"]


@pytest.mark.parametrize("successor", ["Bakery", "Mill"])
def test_a_week_that_two_contracts_share_is_surcharged_once(meter, bad_week, successor):
    first = making.contract(meter, "Bakery", last_day=date(2026, 1, 28), **STRICT)
    tariff(first, making.contract(meter, successor, date(2026, 1, 29), **STRICT), emission_surcharge="10")
    run()
    run(FEBRUARY)
    while draft := Bill.objects.drafts().order_by("first_day").first():
        issue(None, draft)
        run_jobs()
    assert surcharges(Bill.objects.order_by("first_day")) == ["10.00", None, None]
    assert not Standing.objects.exclude(difference=None).exists()


def test_an_excess_from_before_the_surcharge_began_is_not_surcharged(meter):
    upload(meter, table(6 * 144, datetime(2026, 1, 26, tzinfo=UTC), **circuit(20)))
    terms = tariff(making.contract(meter, **STRICT))
    save_version(None, version(terms.tariff, FEBRUARY, emission_surcharge="10"))
    assert surcharges(run(FEBRUARY)) == [None]


@pytest.mark.parametrize(
    ("months", "zone", "hours_left"),
    [((1, 2), "Asia/Tokyo", 28 * 24 - 9), ((2, 1), "America/New_York", 31 * 24 - 5)],
)
def test_a_change_of_time_zone_bills_no_hour_twice(meter, contract, months, zone, hours_left):
    tariff(contract)
    upload(meter, hours(62 * 24))
    issue(None, *run(date(2026, months[0], 1)))
    meter.timezone = zone
    save_asset(None, meter)
    (draft,) = run(date(2026, months[1], 1))
    assert (draft.lines.first().quantity, "time zone" in draft.doubts[0]) == (5 * hours_left, True)
    assert verify(issue(None, draft)) == []
