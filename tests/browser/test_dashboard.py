from datetime import UTC, datetime, timedelta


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
