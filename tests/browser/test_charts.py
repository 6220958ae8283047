from itertools import pairwise

import pytest
from playwright.sync_api import expect

from tests.making import MONDAY, table
from tests.serving import wait_for


@pytest.mark.parametrize("width", [1300, 390])
def test_an_axis_of_49_orders_keeps_the_characteristic_ones_upright_and_apart(visit, demo, width):
    spectrum = {f"{q}_L1_h{order}": 1 for q in "UI" for order in range(2, 51)}
    content = table(6, MONDAY.replace(year=2024), U_L1_h1=230, I_L1_h1=100, P_L1=22_000, **spectrum)
    sent = demo.upload(demo.token, "SPARE-1", content)
    wait_for(lambda: demo.api(f"uploads/{sent}/", demo.token)["state"] in ("done", "duplicate"))
    page = visit("engineer", width)
    page.goto("/meters/SPARE-1/?from=2024-01-05&to=2024-01-05")
    ticks = page.locator("#by-order .xtick text")
    expect(ticks.first).to_be_visible()
    assert {"5", "11", "47"} <= set(ticks.all_text_contents())
    assert not any("rotate" in tick.get_attribute("transform") for tick in ticks.all())
    boxes = [tick.bounding_box() for tick in ticks.all()]
    assert all(left["x"] + left["width"] < right["x"] for left, right in pairwise(boxes))
