import json

import pytest

from tests.making import samples

ROWS = [{"U_L1": u, "U_L1_h1": u, "U_L1_h5": u / 50, "Humidity": 40} for u in (229, 230, 234)]


def test_json_says_what_the_recording_holds(run, write):
    write("a.csv", *ROWS)
    done = run("read a.csv --site site.toml --json")
    found = json.loads(done.out)
    assert (done.status, found["kind"], found["rows"], found["interval_s"]) == (0, "trend", 3, 600)
    assert (found["first"], found["last"]) == ("2026-01-07T08:10:00+00:00", "2026-01-07T08:30:00+00:00")
    assert found["channels"]["U_L1"] == {"count": 3, "min": 229, "mean": 231, "max": 234}
    assert found["channels"]["U_L1_h5_pct"]["mean"] == pytest.approx(2)
    assert found["ignored"] == ["Humidity"]


def test_without_a_site_times_are_utc_with_a_warning_on_both_outputs(run):
    done = run("read load.csv --json")
    found = json.loads(done.out)
    assert found["first"] == "2026-01-07T09:10:00+00:00"
    assert "UTC" in done.err
    assert done.err.splitlines() == [f"Warning: {warning}" for warning in found["warnings"]]


def test_several_files_are_one_recording(run, write):
    write("a.csv", *ROWS)
    write("b.csv", {"I_L1": 5}, {"I_L1": 6}, {"I_L1": 7})
    found = json.loads(run("read a.csv b.csv --json").out)
    assert (found["rows"], found["channels"]["U_L1"]["count"], found["channels"]["I_L1"]["mean"]) == (3, 3, 6)


def test_the_summary_lists_channels_harmonics_and_what_was_ignored(run, write):
    write("a.csv", *ROWS)
    words = run("read a.csv --site site.toml").words
    assert words.startswith("3 intervals of 600 s")
    assert "U_L1 V 3 229 231 234" in words
    assert "U_L1_hN: orders 1, 5" in words
    assert words.endswith("Ignored: Humidity")


def test_a_profile_says_how_to_read_a_file_and_a_faulty_one_lists_all_its_faults(run, write, tmp_path):
    write("a.csv", *({"Kanal X": kv} for kv in (0.229, 0.23, 0.234)))
    assert run("read a.csv").status == 2
    (tmp_path / "p.toml").write_text(
        'stamp = "start"\n[columns]\n"Kanal X" = { channel = "U_L1", unit = "kV" }'
    )
    found = json.loads(run("read a.csv --profile p.toml --json").out)
    assert (found["first"], found["channels"]["U_L1"]["mean"]) == (
        "2026-01-07T09:20:00+00:00",
        pytest.approx(231),
    )
    (tmp_path / "p.toml").write_text('stamp = "middle"\nzone = "UTC"\n[columns]\n"Kanal X" = "volts"')
    refused = run("read a.csv --profile p.toml")
    assert (refused.status, [word in refused.err for word in ("stamp must", '"zone"', '"volts"')]) == (
        2,
        [True] * 3,
    )


def test_a_waveform_is_described_by_its_samples(run, tmp_path):
    (tmp_path / "w.csv").write_bytes(samples(0.5, None))
    found = json.loads(run("read w.csv --json").out)
    assert (found["kind"], found["rows"], found["first"], found["rate_hz"]) == (
        "waveform",
        3200,
        None,
        pytest.approx(6400),
    )
    assert found["channels"]["I_L1"]["rms"] == pytest.approx(10, rel=1e-4)
    assert "3,200 samples at 6,400 Hz" in run("read w.csv").words
