import json
from pathlib import Path

import pytest

from tests.analytics.core.limits.weeks import HEAD

COMMAND = "analyze load.csv --site site.toml"
NATIONAL = f'extends = "en50160"\n{HEAD}[voltage.LV.harmonics_pct]\n5 = 1\n'


def choose(*names, path="site.toml"):
    Path(path).write_text(f"kv = 0.4\nstandards = {list(names)}\n")


@pytest.mark.parametrize(("hertz", "identifier"), [(50, "en50160"), (60, "ieee519")])
def test_a_site_that_names_no_standard_gets_the_usual_one_for_its_frequency(run, hertz, identifier):
    Path("site.toml").write_text(f"kv = 0.4\nfrequency_hz = {hertz}\n")
    assert list(json.loads(run(f"{COMMAND} --json").out)["compliance"]) == [identifier]


def test_the_summary_gives_the_verdict_its_reason_and_what_was_not_measured(run):
    words = run(COMMAND).words
    assert "EN 50160:2022: insufficient" in words
    assert "90 % is needed" in words
    assert "Not measured: voltage harmonics on L2" in words


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_limit_set_file_is_found_beside_the_site_file(run, encoding):
    Path("sites").mkdir()
    Path("sites/national.toml").write_text(NATIONAL, encoding=encoding)
    choose("national.toml", "EN50160", path="sites/a.toml")
    found = json.loads(run("analyze load.csv --site sites/a.toml --json").out)["compliance"]
    limits = {name: each["weeks"][0]["checks"]["U_L1_h5"]["limit"] for name, each in found.items()}
    assert limits == {"national": 1, "en50160": 6}


@pytest.mark.parametrize(
    ("names", "words"),
    [
        (["en5016"], "Did you mean “en50160”?"),
        (["lost.toml"], "lost.toml cannot be opened"),
        (["faulty.toml"], "[voltage.LV] [harmonics_pct] 7: must be above 0"),
        (["en50160", "en50160.toml"], "two of its standards are called “en50160”"),
    ],
)
def test_a_standard_that_cannot_be_used_exits_with_2_and_the_cause(run, names, words):
    Path("faulty.toml").write_text(f"{NATIONAL}7 = -1")
    Path("en50160.toml").write_text(NATIONAL)
    choose(*names)
    done = run(COMMAND)
    assert (done.status, done.out) == (2, "")
    assert words in done.err


@pytest.mark.parametrize("wild", ["inf", "-inf", "1e200", "9.9e37"])
def test_an_overflowed_reading_leaves_the_json_valid(run, write, wild):
    write("load.csv", *({"U_L1": 230, "U_L1_h5_pct": value} for value in (3, wild, 3)))
    assert json.loads(run(f"{COMMAND} --json").out)["compliance"]["en50160"]["verdict"] == "insufficient"


def test_no_break_spaces_from_a_web_page_are_read_as_spaces(run):
    Path("site.toml").write_text("kv\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}0.4\n", encoding="utf-8")
    assert run(COMMAND).status == 0
