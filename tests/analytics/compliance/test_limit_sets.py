from django.core.files.uploadedfile import SimpleUploadedFile

from analytics.compliance.models import CustomLimitSet
from analytics.reports.models import Schedule
from tests.making import run_jobs, text, upload, week

NATIONAL = (
    'extends = "en50160"\nname = "Državni"\nedition = "1"\nchecked = '
    '"Invented."\n[voltage.LV.harmonics_pct]\n5 = 3.5\n'
)


def test_an_administrator_adds_a_national_set_and_meters_are_judged_against_it(meter, signed_in):
    admin = signed_in("admin")
    upload(meter, week(4))
    file = SimpleUploadedFile("national.toml", NATIONAL.encode("utf-16"))
    assert "Državni" in text(
        admin.post("/limit-sets/-/new/", {"identifier": "national", "file": file}, follow=True)
    )
    admin.post("/meters/M-1/standards/", {"standards": ["national"]})
    run_jobs()
    assert meter.verdicts.values_list("standard", "verdict").get() == ("national", "fail")
    admin.post("/limit-sets/national/edit/", {"text": NATIONAL.replace("3.5", "4.5")})
    run_jobs()
    assert admin.get("/api/v1/meters/M-1/analysis/").json()["compliance"]["national"]["verdict"] == "pass"
    assert meter.verdicts.get().verdict == "pass"


def test_a_faulty_set_is_refused_with_all_its_faults(signed_in):
    faulty = NATIONAL.replace("3.5", "-1") + "99 = 2\n"
    answer = signed_in("admin").post("/api/v1/limit-sets/", {"id": "en50160", "text": faulty}).json()
    assert "built-in" in answer["identifier"][0]
    assert all(fault in " ".join(answer["text"]) for fault in ("5: must be above 0", "99: must be an order"))
    assert not CustomLimitSet.objects.exists()


def test_a_set_in_use_cannot_be_deleted(signed_in):
    admin = signed_in("admin")
    admin.post("/api/v1/limit-sets/", {"id": "national", "text": NATIONAL})
    schedule = Schedule.objects.create(name="Monthly", standards=["national"])
    assert "still used by Monthly" in text(admin.post("/limit-sets/national/delete/"))
    schedule.delete()
    admin.post("/limit-sets/national/delete/")
    assert not CustomLimitSet.objects.exists()


def test_an_unknown_set_is_refused(meter, engineer):
    answer = engineer.put(
        "/api/v1/meters/M-1/standards/", {"standards": ["en5016"]}, content_type="application/json"
    )
    assert answer.status_code == 400
    assert engineer.get("/api/v1/meters/M-1/compliance/?standard=en5016").status_code == 400
