import json
from pathlib import Path

import pytest
import tomli_w

from tests.analytics.core.network.networks import demo


@pytest.fixture(autouse=True)
def plant(write):
    Path("plant.toml").write_text(tomli_w.dumps(demo("plant")), encoding="utf-8")


def test_the_summary_gives_the_verdict_the_resonances_and_the_duty(run):
    done = run("study plant.toml --scenario Filter")
    assert (done.status, done.err) == (0, "")
    assert done.words.startswith("EN 50160:2022 in scenario “Filter”: pass")
    assert "3.26 and 4.33" in done.words
    assert "10 % more capacitance in Q1" in done.words
    assert "Limit 110 120 135 135" in done.words


def test_json_holds_the_scan_the_flow_and_the_modes(run):
    result = json.loads(run("study plant.toml --json --limits ieee519").out)
    assert {"z_ohm", "u_pct", "thd_pct", "parallel_orders", "series_orders"} < set(
        result["buses"]["Plant 0.4 kV"]
    )
    assert set(result["modes"][0]["sensitivity"]["Q1"]["c"]) == {"order", "z"}
    assert result["limits"]["id"] == "ieee519"


def test_limits_may_come_from_a_file(run):
    Path("own.toml").write_text(
        'extends = "en50160"\nname = "Ours"\nedition = "1"\nchecked = "No."\n[voltage.LV]\nthd_pct = 1\n'
    )
    assert run("study plant.toml --limits own.toml").words.startswith("Ours: fail")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plant.toml --scenario Filtre", "Did you mean “Filter”?"),
        ("plant.toml --limits en5016", "Did you mean “en50160”?"),
        ("absent.toml", "absent.toml cannot be opened"),
        ("site.toml", "has no bus"),
    ],
)
def test_bad_input_exits_with_two_and_its_cause(run, line, cause):
    done = run(f"study {line}")
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
