import gzip
import io
import random
import zipfile

import pytest

from meters.readers import ReadError, Source, limits, read_files
from tests.making import table

VOLTAGE, CURRENT = table(3, U_L1=[230, 231, 232]), table(3, I_L1=[5, 6, 7])


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


@pytest.fixture
def read(tmp_path):
    def read_bytes(content):
        (path := tmp_path / "in" / "upload").parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        return read_files([Source(path, "week.zip")])

    return read_bytes


@pytest.mark.parametrize(
    "packed",
    [gzip.compress(VOLTAGE), zipped({"a.csv": VOLTAGE}), zipped({"in/a.csv.gz": gzip.compress(VOLTAGE)})],
    ids=["gzip", "zip", "both"],
)
def test_a_packed_table_reads_like_a_plain_one(read, packed):
    assert read(packed).streams[0].channels["U_L1"].tolist() == [230, 231, 232]


def test_an_archives_tables_are_one_recording_and_the_rest_is_named(read, tmp_path):
    result = read(
        zipped(
            {
                "u.csv": VOLTAGE,
                "../i.csv": CURRENT,
                "__MACOSX/._u.csv": b"\0",
                "site.png": b"\x89PNG....",
                "notes.txt": "Recorded at the mill.",
            }
        )
    )
    assert set(result.streams[0].channels) == {"U_L1", "I_L1"}
    assert [each.name for each in result.ignored] == ["week.zip/notes.txt", "week.zip/site.png"]
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["upload"]


@pytest.mark.parametrize(
    ("packed", "cause"),
    [
        (zipped({}), "is empty"),
        (zipped({"site.png": b"\x89PNG...."}), "a picture"),
        (zipped({"a.csv": VOLTAGE})[:-30], "damaged or incomplete"),
        (gzip.compress(VOLTAGE)[:-9], "damaged or incomplete"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(VOLTAGE)))), "nested more than 3 deep"),
        (gzip.compress(bytes(5000)), "unpacks to more than"),
        (zipped({"a": bytes(5000)}), "unpacks to more than"),
        (zipped({name: bytes(3000) for name in "abc"}), "unpacks to more than"),
        (zipped(dict.fromkeys("abcdef", b"")), "limit of 5 files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_archive_that_cannot_be_used_is_refused_with_the_cause(read, monkeypatch, packed, cause):
    for name, value in {"MAX_FILE_BYTES": 4000, "MAX_UNPACKED_BYTES": 8000, "MAX_MEMBERS": 5}.items():
        monkeypatch.setattr(limits, name, value)
    with pytest.raises(ReadError, match=cause):
        read(packed)


@pytest.mark.parametrize("packed", [zipped({"a.csv": VOLTAGE}), gzip.compress(VOLTAGE)], ids=["zip", "gzip"])
def test_a_damaged_archive_gives_the_right_readings_or_a_refusal(read, packed):
    chance, outcomes = random.Random(1), set()
    for at in range(len(packed)):
        try:
            damaged = packed[:at] + bytes([chance.randrange(256)]) + packed[at + 1 :]
            outcomes.add(tuple(read(damaged).streams[0].channels["U_L1"]))
        except ReadError:
            outcomes.add("refused")
    assert outcomes == {(230, 231, 232), "refused"}
