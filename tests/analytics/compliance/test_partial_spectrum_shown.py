from tests import making
from tests.making import csv_rows, text


def test_a_thd_from_some_orders_is_shown_as_a_lower_bound(meter, engineer):
    """The 5th alone is recorded, at 9 %, so the THD is at least that, and over EN 50160's 8 %."""
    making.upload(meter, making.week(fifth_pct=9))
    page = engineer.get("/meters/M-1/compliance/")
    assert "≥ 9.00 %" in text(page)
    downloads = (
        csv_rows(engineer.get(f"/meters/M-1/compliance/?csv={p.key}"))
        for p in page.context["panels"]
        if p.can_download
    )
    flags = {
        row["check"]: row["is_lower_bound"] for rows in downloads for row in rows if "is_lower_bound" in row
    }
    assert (flags["THDU_L1"], flags["U_L1_h5"]) == ("1", "0")
