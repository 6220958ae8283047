from analytics.compliance.models import WeekVerdict
from tests.making import run_jobs, upload, week


def test_stored_weeks_are_judged_again_when_the_settings_change(signed_in, meter):
    def verdicts():
        run_jobs()
        return dict(WeekVerdict.objects.values_list("standard", "verdict"))

    upload(meter, week(5.5, rows=857))
    assert verdicts()["en50160"] == "insufficient"
    values = {"standards": ["en50160", "ieee519"], "least_coverage_pct": 85}
    assert signed_in("admin").post("/settings/compliance/", values).status_code == 302
    # 857 of 1,008 values are 85.02 %, and IEEE 519 allows an order 5 %.
    assert verdicts() == {"en50160": "pass", "ieee519": "fail"}
