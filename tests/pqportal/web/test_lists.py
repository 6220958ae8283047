import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from meters.models import Customer, Feeder
from tests import making
from tests.making import csv_rows, text


def names(response):
    return [str(item) for item in response.context["page"]]


def test_a_list_is_searched_sorted_and_paged_through_its_url(portal, engineer):
    Customer.objects.bulk_create(Customer(name=f"Mill {n:02}", number=str(n)) for n in range(60))
    Customer.objects.create(name="Bakery", number="b")
    assert names(engineer.get("/customers/?q=bak")) == ["Bakery"]
    assert names(engineer.get("/customers/?sort=-name&page=2"))[-2:] == ["Mill 00", "Bakery"]
    assert len(csv_rows(engineer.get("/customers/?q=mill&csv=1"))) == 60


def test_a_filter_narrows_a_list_and_a_bad_one_shows_nothing(meter, engineer):
    other = Feeder.objects.create(substation=meter.feeder.substation, name="Hill", kv=20)
    making.meter("M-2", feeder=other)
    assert names(engineer.get(f"/meters/?feeder={other.pk}")) == ["M-2"]
    assert "Nothing matches" in text(engineer.get("/meters/?feeder=x"))


def test_only_a_columns_own_field_sorts_a_list(meter, engineer):
    assert names(engineer.get("/meters/?sort=uploads__uploaded_by__password")) == ["M-1"]


def test_users_text_stays_text_in_a_page_and_a_spreadsheet(portal, engineer):
    name = '=SUM(A1)<b>"x"</b>'
    Customer.objects.create(name=name, number="-1")
    assert name in text(engineer.get("/customers/"))
    (row,) = csv_rows(engineer.get("/customers/?csv=1"))
    assert (row["Customer"], row["Number"]) == (f"'{name}", "'-1")


def test_an_empty_list_says_what_to_do(portal, engineer):
    assert "There is no meter yet" in text(engineer.get("/meters/"))


@pytest.mark.parametrize(
    "url",
    [
        "/",
        "/meters/",
        "/feeders/",
        "/customers/",
        "/contracts/",
        "/uploads/",
        "/jobs/",
        "/compliance/",
        "/alerts/",
    ],
)
def test_the_queries_of_a_list_do_not_grow_with_its_rows(portal, engineer, url):
    counts = []
    for serials in (["A"], ["B", "C", "D"]):
        for serial in serials:
            meter = making.meter(serial)
            making.contract(meter, serial)
            making.upload(meter, making.table(**making.circuit()))
        with CaptureQueriesContext(connection) as queries:
            assert engineer.get(url).status_code == 200
        counts.append(len(queries))
    assert counts[0] == counts[1]
