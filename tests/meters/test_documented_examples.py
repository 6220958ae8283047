"""The files that the manual shows are read as it says."""

import re
import tomllib
from pathlib import Path

import pytest

from meters.models import Meter
from meters.readers import Source, read_files
from meters.readers.profile_file import parse_profile
from tests.meters.bulk.sheets import store


def examples(page, language):
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


@pytest.mark.parametrize("table", examples("file-formats.md", "csv"), ids=["native", "long"])
def test_a_table_is_read_whole(tmp_path, table):
    (path := tmp_path / "a.csv").write_text(table)
    result = read_files([Source(path, path.name)])
    assert ([len(stream) for stream in result.streams], result.ignored) == ([2], [])


def test_the_profile_is_valid():
    (text,) = examples("instruments.md", "toml")
    assert parse_profile(tomllib.loads(text)).columns["Kanal X"].unit == "kV"


def test_the_sheet_makes_a_meter(portal):
    (text,) = examples("bulk-loads.md", "csv")
    store(text.encode())
    assert Meter.objects.get(serial="004711").site_data.get().ct_ratio == 80
