"""A clerk changes tariffs while there is a draft of 1,200 kvarh at 0.10."""

from datetime import date

import pytest

from analytics.billing.models import Bill, Tariff, TariffChoice, TariffVersion
from tests.analytics.billing import billing
from tests.making import run_jobs, text, upload

TERMS = {
    "currency": "EUR",
    "tax_pct": 0,
    "allowance": 0.1,
    "register_allowance": 0.2,
    "reactive_free_share": 0.33,
}


@pytest.fixture
def version(meter, contract):
    made = billing.tariff(contract)
    upload(meter, billing.hours(240))
    billing.run()
    return made


def totals():
    run_jobs()
    return [bill.total for bill in Bill.objects.drafts().order_by("first_day")]


def test_a_draft_follows_an_edited_version(clerk, version):
    values = TERMS | {"first_day": "2025-01-01", "distortion_price": "0.25"}
    assert clerk.post(f"/tariff-versions/{version.pk}/edit/", values).status_code == 302
    assert totals() == [300]


def test_the_days_of_a_deleted_version_go_back_to_the_one_before(clerk, version):
    values = TERMS | {"first_day": "2026-01-06", "distortion_price": "0.2"}
    clerk.post(f"/tariffs/{version.tariff_id}/versions/new/", values)
    assert totals() == [60, 120]
    later = TariffVersion.objects.get(first_day=date(2026, 1, 6))
    assert clerk.post(f"/tariff-versions/{later.pk}/delete/").status_code == 302
    assert totals() == [120]


def test_the_draft_of_a_deleted_version_is_made_again_from_the_one_before(clerk, version):
    values = TERMS | {"first_day": "2026-01-01", "distortion_price": "0.2"}
    clerk.post(f"/tariffs/{version.tariff_id}/versions/new/", values)
    assert totals() == [240]
    clerk.post(f"/tariff-versions/{TariffVersion.objects.get(first_day=billing.JANUARY).pk}/delete/")
    assert totals() == [120]


def test_no_draft_outlives_the_only_version(clerk, version):
    assert clerk.post(f"/tariff-versions/{version.pk}/delete/").status_code == 302
    assert totals() == []


def test_a_second_choice_for_the_same_day_replaces_the_first(clerk, contract, version):
    other = billing.tariff(name="Dear", distortion_price="0.5").tariff
    values = {"tariff": other.pk, "first_day": contract.first_day}
    assert clerk.post(f"/contracts/{contract.pk}/tariff/", values).status_code == 302
    assert (TariffChoice.objects.get().tariff, totals()) == (other, [600])


def test_only_a_tariff_without_contracts_can_be_deleted(clerk, version):
    for tariff in (version.tariff, billing.tariff(name="Unused").tariff):
        clerk.post(f"/tariffs/{tariff.pk}/delete/")
    assert Tariff.objects.get() == version.tariff


def test_a_version_stays_with_its_tariff(clerk, version):
    values = {"tariff": billing.tariff(name="Other", first_day=date(2024, 1, 1)).tariff_id}
    answer = clerk.patch(f"/api/v1/tariff-versions/{version.pk}/", values, content_type="application/json")
    assert (answer.status_code, list(answer.json())) == (400, ["tariff"])


def test_a_bill_is_not_compared_with_a_sum_in_another_currency(clerk, contract, issued):
    other = billing.tariff(name="Abroad", currency="CHF").tariff
    clerk.post(f"/contracts/{contract.pk}/tariff/", {"tariff": other.pk, "first_day": "2026-01-01"})
    run_jobs()
    assert "now has another currency" in text(clerk.get(issued.get_absolute_url()))
