import re

import pytest
from playwright.sync_api import expect

from tests.making import circuit, table

DROP = """([name, text]) => {
  const transfer = new DataTransfer();
  transfer.items.add(new File([text], name));
  const event = new DragEvent("drop", {dataTransfer: transfer, bubbles: true, cancelable: true});
  document.querySelector(".dropzone").dispatchEvent(event);
}"""
TABS = ["Measurements", "Responsibility", "Compliance", "Power", "Data"]


def expect_drawn_charts(page):
    expect(page.locator(".chart").first).to_be_visible()
    for chart in page.locator(".chart").all():
        expect(chart.locator(".js-line, .bars .point path, .hm image").first).to_be_attached()


def test_files_dropped_in_the_browser_go_through_a_real_worker_to_drawn_charts(visit):
    page = visit("engineer")
    page.get_by_role("link", name="Upload files").click()
    page.get_by_label("Meter", exact=True).select_option("SPARE-1")
    columns = circuit([10, 30] * 72, 3)
    for name, letters in (("voltage.csv", "U"), ("current.csv", ("I", "phi"))):
        content = table(144, **{key: values for key, values in columns.items() if key.startswith(letters)})
        page.evaluate(DROP, [name, content.decode()])
    expect(page.locator("#chosen li")).to_have_count(2)
    page.get_by_role("button", name="Upload").click()

    expect(page).to_have_url(re.compile("/meters/SPARE-1/"))
    expect(page.locator("#by-order-sentence")).to_contain_text(
        re.compile(r"The customer caused \d+\s% of the 5th")
    )
    expect_drawn_charts(page)
    for tab in TABS:
        page.locator(".tabs").get_by_role("link", name=tab, exact=True).click()
        expect(page.locator(".tabs [aria-current=page]")).to_have_text(tab)
        expect_drawn_charts(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download CSV: Coverage").click()
    assert download.value.suggested_filename == "SPARE-1-coverage-2026-01-05-2026-01-05.csv"


def test_an_empty_file_ends_on_its_cause(visit):
    page = visit("engineer")
    page.goto("/uploads/new/?meter=SPARE-1")
    page.locator("[type=file]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b""})
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("alert")).to_contain_text("empty")


def test_the_api_page_lists_the_routes(visit):
    page = visit("engineer")
    page.get_by_role("link", name="API", exact=True).click()
    page.locator('[data-tag="meters"]').click()
    expect(page.locator('[data-path="/api/v1/meters/{serial}/analysis/"]')).to_be_visible()


@pytest.mark.parametrize(
    "path",
    [
        "/",
        "/meters/FAC-1/",
        "/meters/MKT-1/responsibility/",
        "/uploads/1/",
        "/uploads/new/",
        "/compliance/",
        "/meters/SAW-1/compliance/",
    ],
)
def test_a_page_fits_a_phone(visit, path):
    page = visit("engineer", width=375)
    page.goto(path)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
