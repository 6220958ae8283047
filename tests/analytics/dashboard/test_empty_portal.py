import pytest

from meters.models import Feeder, Substation
from tests import making
from tests.making import text, upload, week

WITHOUT_READINGS = ["/compliance/", "/emission/", "/compare/", "/quality/", "/captures/", "/uploads/new/"]
WITHOUT_A_PARENT = ["/feeders/-/new/", "/meters/-/new/", "/contracts/-/new/"]


@pytest.mark.parametrize("path", ["/", *WITHOUT_READINGS, *WITHOUT_A_PARENT])
def test_a_page_of_an_empty_portal_leads_to_the_first_step(engineer, path):
    page = text(engineer.get(path))
    assert "Create a substation" in page
    assert "Make a report" not in page


def test_the_step_on_offer_is_the_first_that_is_not_done(engineer):
    substation = Substation.objects.create(name="North")
    assert "Add a feeder" in text(engineer.get("/compare/"))
    Feeder.objects.create(substation=substation, name="Town", kv=20)
    assert "Add a meter" in text(engineer.get("/compare/"))
    making.meter()
    assert "Upload files" in text(engineer.get("/compare/"))


def test_no_step_is_offered_to_someone_who_could_not_take_it(signed_in):
    assert "Create a substation" not in text(signed_in("viewer").get("/emission/"))


def test_a_new_report_opens_on_the_latest_week_with_readings(engineer, meter):
    upload(meter, week())
    initial = engineer.get("/reports/new/").context["form"].initial
    assert (str(initial["first_day"]), str(initial["last_day"])) == ("2026-01-05", "2026-01-11")
