"""An engineer goes from an empty portal to a report, following only what the pages offer."""

import re
from datetime import timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.utility import downloaded, fill, follow
from tests.making import MONDAY, circuit, pdf_pages
from tests.serving import PASSWORD, Portal

DROP = """([name, text]) => {
  const transfer = new DataTransfer();
  transfer.items.add(new File([text], name));
  const event = new DragEvent("drop", {dataTransfer: transfer, bubbles: true, cancelable: true});
  document.querySelector(".dropzone").dispatchEvent(event);
}"""
TABS = ["Measurements", "Responsibility", "Compliance", "Power", "Data"]
ROWS = 1008


@pytest.fixture
def demo(browser, tmp_path):
    with Portal(tmp_path / "home") as portal:
        yield portal


def analyser_export(letter, unit):
    """A week of one quantity, with a preamble, semicolons, decimal commas and local times."""
    columns = circuit([10, 30] * (ROWS // 2), 3)
    named = {f"{letter} L1 H{order} [{unit}]": columns[f"{letter}_L1_h{order}"] for order in (1, 5)}
    named[f"{letter} L1 H5 Angle [°]"] = columns[f"{letter}_L1_h5_deg"]
    named[f"{letter} L1 H1 Angle [°]"] = 0
    lines = ["Instrument;Simulated analyser", "Interval;10 min", "", ";".join(["Date", "Time", *named])]
    for row, values in enumerate(zip(*(np.broadcast_to(each, ROWS) for each in named.values()), strict=True)):
        stamp = f"{MONDAY + timedelta(minutes=10 * (row + 1)):%d.%m.%Y;%H:%M:%S}"
        lines.append(";".join([stamp, *(f"{value:.3f}".replace(".", ",") for value in values)]))
    return "\r\n".join(lines)


def expect_drawn_charts(page):
    expect(page.locator(".chart").first).to_be_visible()
    for chart in page.locator(".chart").all():
        expect(chart.locator(".js-line, .bars .point path, .hm image").first).to_be_attached()
        expect(chart.locator(".ytitle")).to_have_text(re.compile(r"\(.+\)|Harmonic order"))


def describe_the_site(page):
    follow(page, "Create a substation")
    fill(page, {"Name": "North"})
    follow(page, "Save", "New feeder")
    fill(page, {"Name": "Town", "Nominal voltage": "20"})
    follow(page, "Save", "New meter")
    page.get_by_label("Wiring").select_option("One phase")
    page.get_by_label("Time zone").select_option("Europe/Ljubljana")
    fill(page, {"Serial": "M-1", "Nominal voltage": "0.4"})
    follow(page, "Save")
    fill(page, {"Short-circuit power": "8", "R/X of the supply": "0"})
    follow(page, "Save", "Add a contract", "New customer")
    fill(page, {"Customer number": "C-1", "Name": "Bakery"})
    follow(page, "Save")
    fill(page, {"First day": "2026-01-01", "Agreed power": "30"})
    follow(page, "Save", "M-1")


def test_from_the_first_administrator_to_a_report_that_says_who_is_responsible(visit):
    page = visit("")
    page.goto("/")
    fill(page, {"User name": "admin", "Password": PASSWORD, "Password confirmation": PASSWORD})
    follow(page, "Create and sign in")
    describe_the_site(page)

    follow(page, "Upload its first file")
    expect(page.locator(".dropzone")).to_be_visible()
    page.wait_for_load_state()
    page.evaluate(DROP, ["voltage.csv", analyser_export("U", "V")])
    page.evaluate(DROP, ["current.csv", analyser_export("I", "A")])
    expect(page.locator("#chosen li")).to_have_count(2)
    follow(page, "Upload")
    expect(page.locator("#by-order-sentence")).to_contain_text(
        re.compile(r"The customer caused \d+\s% of the 5th harmonic voltage on L1 from 5 to 11 Jan 2026")
    )
    expect_drawn_charts(page)
    for tab in TABS:
        page.locator(".tabs").get_by_role("link", name=tab, exact=True).click()
        expect(page.locator(".tabs [aria-current=page]")).to_have_text(tab)
        expect_drawn_charts(page)
    with page.expect_download() as download:
        follow(page, "Download CSV: Coverage")
    assert download.value.suggested_filename == "M-1-coverage-2026-01-05-2026-01-11.csv"

    follow(page, "Make a report", "Make the report")
    expect(page.get_by_role("link", name="Download PDF")).to_be_visible()
    report = " ".join(pdf_pages(downloaded(page, "Download PDF")))
    assert "Bakery" in report
    assert "Harmonic voltage of order 5 on L1" in report
    assert re.search(r"The customer caused \d+ % of the voltage distortion on L1", report)
