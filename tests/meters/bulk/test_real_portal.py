"""The command and the watched folder as separate processes, with and without a portal."""

import subprocess

from tests import making
from tests.serving import COMMAND, Portal, environment, wait_for

MAKE_METER = "from tests import making; making.meter()"


def command(home, *arguments):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], env=environment(home), capture_output=True, text=True
    )
    return done.returncode, done.stdout + done.stderr


def test_a_home_is_refused_while_empty_and_migrated_when_behind(tmp_path):
    home, file = tmp_path / "home", tmp_path / "a.csv"
    file.write_bytes(making.table(U_L1=230))
    status, output = command(home, "import", file, "--meter=M-1")
    assert (status, "holds no portal yet" in output) == (2, True)
    assert command(home, "migrate", "meters")[0] == command(home, "shell", "-c", MAKE_METER)[0] == 0
    status, output = command(home, "import", file, "--meter=M-1")
    assert (status, "broker" in output) == (0, False), output
    for words in ("migrated first", "does the work itself", "1 done"):
        assert words in output


def test_a_running_portal_does_the_work_and_empties_its_watched_folder(tmp_path):
    (file := tmp_path / "a.csv").write_bytes(making.table(U_L1=230))
    with Portal(tmp_path / "home", PQPORTAL_WATCH_SETTLE_S="0") as portal:
        portal.run("shell", "-c", MAKE_METER)
        (folder := portal.home / "inbox" / "M-1").mkdir(parents=True)
        (folder / ".b.csv").write_bytes(making.table(I_L1=10))
        (folder / ".b.csv").rename(folder / "b.csv")
        output = portal.run("import", str(file), "--meter=M-1")
        assert ("1 done" in output, "itself" in output) == (True, False)
        token = portal.administrator()
        wait_for(lambda: [each["state"] for each in portal.api("uploads/", token)["results"]] == ["done"] * 2)
        wait_for(lambda: not (folder / "b.csv").exists())
