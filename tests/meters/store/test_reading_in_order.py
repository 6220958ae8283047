from datetime import timedelta
from unittest.mock import patch

import numpy as np

from meters.store import files, parquet
from meters.store.loading import load
from pqportal.web.periods import Period
from tests import making


def test_a_walk_through_local_weeks_gives_the_same_readings_and_decodes_each_segment_once(portal):
    meter = making.meter(timezone="Europe/Belgrade")
    making.upload(meter, making.week(), making.week(3, 1, U_L1_h7_pct=2), making.week(5, 2))
    mondays = [making.MONDAY.date() + timedelta(weeks=number) for number in range(4)]
    weeks = [Period.of_days(monday, monday + timedelta(days=6), meter.zone) for monday in mondays]

    def walk():
        return [vars(stretch.recording) for week in weeks for stretch in load(meter, week)]

    expected = walk()
    with files.read_in_order(), patch.object(parquet, "decode", wraps=parquet.decode) as decode:
        np.testing.assert_equal(walk(), expected)
    assert decode.call_count == meter.segments.filter(is_current=True).count() == 3
