import numpy as np


def test_files_with_other_channels_or_times_are_one_recording(read, table):
    (stream,) = read(table("U_L1", 230, 231), table("I_L1", 5, "", 7, first=2)).streams
    np.testing.assert_equal(stream.channels["U_L1"], [230, 231, np.nan, np.nan])
    np.testing.assert_equal(stream.channels["I_L1"], [np.nan, 5, np.nan, 7])
    assert list(stream.unrecorded["U_L1"]) == [False, False, True, True]
    assert list(stream.unrecorded["I_L1"]) == [True, False, False, False]


def test_the_same_file_twice_is_harmless(read, table):
    result = read(*[table("U_L1", 230, 231)] * 2)
    assert list(result.streams[0].channels["U_L1"]) == [230, 231]
    assert not result.streams[0].unrecorded


def test_a_flag_in_either_file_stays_set(read, table):
    result = read(
        table("U_L1,flag", "230,1", "230,0", "230,0"), table("U_L1,flag", "230,0", "230,1", "230,0")
    )
    assert list(result.streams[0].channels["flag"]) == [1, 1, 0]


def test_a_harmonic_is_kept_in_both_forms(read, table):
    (stream,) = read(table("U_L1_h5", 4.6, 4.6), table("U_L1_h5_pct", 2, 2)).streams
    assert {name: each[0] for name, each in stream.channels.items()} == {"U_L1_h5": 4.6, "U_L1_h5_pct": 2}


def test_files_that_disagree_are_refused(refusal, table):
    message = refusal(table("I_L1", 5, 5), table("U_L1", 230, 231), table("U_L1", 230, 199))
    assert "b.csv and c.csv conflict: U_L1 is 231 in one and 199" in message


def test_files_whose_intervals_overlap_are_refused(refusal, table):
    assert "overlap" in refusal(table("U_L1", 230, 231), table("I_L1", 5, 6).replace("0:00,", "5:00,"))


def test_files_a_few_seconds_out_of_step_share_their_intervals(read, table):
    (stream,) = read(table("U_L1", 1, 2, 3).replace("0:00,", "0:05,"), table("I_L1", 5, 6, first=3)).streams
    assert len(stream) == 4
    assert np.diff(stream.time).min() >= np.timedelta64(600, "s")


def test_each_interval_length_is_a_stream_and_the_largest_is_first(read, table):
    seconds = "time,P_L1\n" + "".join(f"2026-01-07 09:00:0{each},5\n" for each in range(5))
    assert [each.interval_s for each in read(table("U_L1", 230, 231), seconds).streams] == [1, 600]
