import subprocess

from tests.making import table
from tests.serving import COMMAND


def test_a_reader_that_stops_early_causes_no_traceback(tmp_path):
    (path := tmp_path / "readings.csv").write_bytes(table(U_L1=230))
    with subprocess.Popen(
        [*COMMAND, "read", path], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (b"BrokenPipe" in process.stderr.read(), process.wait()) == (False, 0)
