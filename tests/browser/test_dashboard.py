import re
from datetime import UTC, datetime, timedelta

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

PAGES = [
    "/",
    "/substations/1/",
    "/customers/1/",
    "/emission/",
    "/quality/",
    "/compliance/",
    "/compare/?meters=FAC-1,RIV-BUS",
    "/search/?q=a",
    "/meters/FAC-1/",
    "/meters/-/new/",
    "/uploads/new/",
    "/bills/",
    "/networks/1/",
    "/studies/1/?view=modes",
]
STANDARD = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"]}


@pytest.mark.parametrize("width", [1300, 390])
def test_axe_finds_no_fault_and_no_page_is_wider_than_the_screen(visit, width):
    page, faults = visit("engineer", width), {}
    for path in PAGES:
        page.goto(path)
        found = [
            (each["id"], each["nodes"][0]["html"][:160])
            for each in Axe().run(page, options=STANDARD).response["violations"]
        ]
        if found := found + ["too wide"] * (page.evaluate("document.documentElement.scrollWidth") > width):
            faults[path] = found
    assert faults == {}


def test_a_meter_is_found_with_the_keyboard_alone(visit):
    page = visit("engineer")
    for _ in ("skip link", "brand", "search"):
        page.keyboard.press("Tab")
    page.keyboard.type("fac-1\n")
    expect(page).to_have_url(re.compile("/meters/FAC-1/"))


def test_zooming_a_comparison_loads_finer_data(visit):
    steps = (
        "chart => { const x = chart.data[0].x; return (new Date(x.at(-1)) - new Date(x[0])) / 60000 / "
        "(x.length - 1) }"
    )
    page = visit("engineer")
    page.goto("/compare/?meters=FAC-1,RIV-BUS&from=" + f"{datetime.now(UTC).date() - timedelta(days=28)}")
    chart = page.locator(".chart")
    assert chart.evaluate(steps) > 20
    box = chart.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 400, box["y"] + 62, steps=5)
    page.mouse.up()
    page.wait_for_function(f"chart => ({steps})(chart) < 11", arg=chart.element_handle())
