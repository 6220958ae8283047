"""Expected values follow from the circuit in ``making.circuit``: a source of 20 A behind j0.1 Ω and 2.3 Ω."""

import json
from datetime import date, timedelta

import pytest

from analytics.commands.analyze import main as analyze
from analytics.emission.models import DaySummary
from meters.models import SiteData
from meters.services.assets import save_asset
from tests import making
from tests.making import MONDAY, circuit, csv_rows, run_jobs, table, upload

EMISSION_V = 20 * abs(0.1j * 2.3 / (0.1j + 2.3))


def analysis(client, query=""):
    return client.get(f"/api/v1/meters/M-1/analysis/?{query}").json()


def test_the_api_answers_with_what_the_command_prints(meter, engineer, tmp_path, capsys):
    content = table(288, **circuit([10, 30] * 144, 3))
    (tmp_path / "data.csv").write_bytes(content)
    (tmp_path / "site.toml").write_text('kv = 0.4\nwiring = "1p2w"\n[supply]\nsk_mva = 8\nr_x = 0\n')
    analyze([str(tmp_path / "data.csv"), "--site", str(tmp_path / "site.toml"), "--json"])
    printed = json.loads(capsys.readouterr().out)
    upload(meter, content)
    for query in ("", "from=2026-01-01&to=2026-01-06"):
        assert analysis(engineer, query) | {"warnings": []} == printed | {"warnings": []}


def test_without_dates_the_api_takes_the_last_31_days_with_data(meter, engineer):
    upload(meter, table(40 * 24, step_s=3600, U_L1=230))
    assert analysis(engineer)["period"]["intervals"] == 31 * 24


def test_the_api_explains_a_bad_date_and_an_empty_period(meter, engineer):
    assert "not a date" in analysis(engineer, "from=soon")["from"][0]
    assert analysis(engineer)["warnings"] == ["There are no readings in this period."]


def test_the_worker_leaves_a_summary_for_each_local_day(portal):
    meter = making.meter(timezone="Europe/Ljubljana")
    upload(meter, table(144, **circuit(20)))
    days = list(meter.days.all())
    assert [(d.day.day, round(d.coverage_pct * 24 / 100)) for d in days] == [(5, 23), (6, 1)]
    assert days[0].active_kwh == pytest.approx(23 * 23, rel=1e-4)
    assert days[0].customer_pct == pytest.approx(100)
    assert meter.latest.result["responsibility"]["L1"]["5"]["emission_v"] == pytest.approx(EMISSION_V)


def test_an_upload_recomputes_only_its_own_days(meter):
    upload(meter, table(288, **circuit()))
    before = dict(DaySummary.objects.values_list("day", "pk"))
    upload(meter, table(144, MONDAY + timedelta(days=1), **circuit(30)))
    after = dict(DaySummary.objects.values_list("day", "pk"))
    assert [before[day] == after[day] for day in sorted(after)] == [True, False]


def test_a_new_transformer_does_not_rewrite_the_past(meter, engineer):
    upload(meter, table(288, **circuit(20)))
    save_asset(None, SiteData(meter=meter, first_day=date(2026, 1, 6), sk_mva=16, r_x=0))
    first, second = (
        analysis(engineer, f"from={d}&to={d}")["responsibility"]["L1"]["5"]
        for d in ("2026-01-05", "2026-01-06")
    )
    assert first["emission_v"] == pytest.approx(EMISSION_V)
    assert second["emission_v"] == pytest.approx(EMISSION_V / 2, rel=0.01)


def test_corrected_site_data_shows_at_once_and_the_worker_catches_up(meter, engineer):
    upload(meter, table(**circuit(20)))
    data = meter.site_data.get()
    data.sk_mva = 16
    save_asset(None, data)
    assert analysis(engineer)["thd_share"]["L1"]["customer_pct"] == pytest.approx(50, abs=0.5)
    run_jobs()
    assert meter.days.get().customer_pct == pytest.approx(50, abs=0.5)


def test_a_customer_gets_only_the_days_of_their_contract(meter, signed_in):
    tenant = signed_in("customer")
    making.contract(meter, user=tenant.user, first_day=date(2026, 1, 6), last_day=date(2026, 1, 6))
    upload(meter, table(3 * 144, I_L1=[1] * 144 + [2] * 144 + [3] * 144))
    everything = "from=2026-01-01&to=2026-01-31"
    for query in ("", everything):
        assert analysis(tenant, query)["power"]["L1"]["i_a"] == 2
    for url in (f"/api/v1/meters/M-1/readings/?{everything}", f"/meters/M-1/?{everything}&csv=trend"):
        assert {row["I_L1"] for row in csv_rows(tenant.get(url))} == {"2.0"}
    assert tenant.get("/meters/M-1/data/?csv=days").status_code == 404
    assert "last_reading" not in tenant.get("/api/v1/meters/M-1/").json()


def test_exported_readings_can_be_uploaded_again(meter, engineer):
    upload(meter, table(4, U_L1=[230, None, 231.5, 229], I_L1=5))
    exported = b"".join(
        engineer.get("/api/v1/meters/M-1/readings/", headers={"Accept": "text/csv"}).streaming_content
    )
    upload(other := making.meter("M-2"), exported)
    assert making.stored(other, "U_L1") == {10: 230, 30: 231.5, 40: 229}
