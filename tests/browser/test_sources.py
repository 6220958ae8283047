"""Readings that need more than a drop: a file to map, a waveform, and a meter that pushes."""

import re
from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from tests.making import MONDAY, samples


def send(page, name, content):
    page.goto("/uploads/new/?meter=SPARE-1")
    page.locator("[type=file]").set_input_files({"name": name, "mimeType": "text/csv", "buffer": content})
    page.get_by_role("button", name="Upload").click()


def test_an_engineer_maps_a_file_once_and_the_next_is_read_alone(visit):
    def logger(day):
        return ("Time;Kanal X\n" + "".join(f"2025-03-{day} 01:{n}0;0,23{n}\n" for n in range(6))).encode()

    page = visit("engineer")
    send(page, "a.csv", logger(10))
    page.get_by_label("Read as: Kanal X").fill("U_L1")
    page.get_by_label("Unit: Kanal X").fill("kV")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("#preview tbody")).to_contain_text("231")
    page.get_by_label("Save as a profile named").fill("Logger")
    page.get_by_role("button", name="Import").click()
    expect(page).to_have_url(re.compile("/meters/SPARE-1/"))
    send(page, "b.csv", logger(11))
    expect(page.get_by_text("Read b.csv, covering 11 Mar 2025")).to_be_visible()


def test_a_waveform_opens_in_its_viewer(visit):
    page = visit("engineer")
    send(page, "wave.csv", samples(start=MONDAY - timedelta(days=100)))
    page.get_by_role("link", name="View the waveform").click()
    expect(page.locator("#spectrum-U .bars .point path").first).to_be_attached()


def test_the_meter_page_follows_pushed_readings_without_a_reload(visit, demo):
    def push(seconds_ago, amps):
        time = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=seconds_ago)
        row = {"time": time.isoformat(), "U_L1": 230, "I_L1": amps, "P_L1": 184 * amps, "Q_L1": 0}
        body = {"meter": "LAU-1", "interval_s": 1, "readings": [row]}
        assert page.request.post(
            "/api/v1/batches/", data=body, headers={"Authorization": f"Token {demo.token}"}
        ).ok

    page = visit("engineer")
    push(0, 10)
    page.goto("/meters/LAU-1/")
    expect(page.locator("#live")).to_contain_text(re.compile(r"1\.38\skvar"))
    push(-2, 20)
    expect(page.locator("#live")).to_contain_text(re.compile(r"2\.76\skvar"))
    expect(page.locator("#live .main-svg").first).to_be_attached()
