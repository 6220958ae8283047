"""`pqportal serve`, on SQLite and its own broker."""

import os
import signal
import sqlite3
from contextlib import closing, suppress

from tests.production.deployment import RECOVERY_S
from tests.production.readings import assert_as_undisturbed, days, new_meter, states
from tests.serving import Portal, processes, wait_for


class Embedded(Portal):
    def sql(self, query):
        with closing(sqlite3.connect(self.home / "portal.sqlite3")) as database:
            return database.execute(query).fetchall()


def test_the_portal_is_backed_up_and_killed_at_work_and_loses_nothing(tmp_path):
    files = [days(28, first=20 * number, seed=number) for number in range(3)]
    with Embedded(tmp_path / "home") as portal:
        token = portal.token = portal.administrator()
        serial, children = new_meter(portal), portal.descendants()
        workers = [pid for pid, command in children.items() if " worker" in command]
        uploads = [portal.upload(token, serial, file) for file in files]
        wait_for(lambda: portal.sql("SELECT 1 FROM jobs_job WHERE state = 'running'"), pause_s=0.005)
        for pid in workers:
            os.kill(pid, signal.SIGKILL)
        portal.process.kill()
        for pid in children.keys() - workers:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        wait_for(lambda: not children.keys() & processes().keys())
        assert portal.sql("SELECT 1 FROM meters_upload WHERE state <> 'done'")
    with Embedded(tmp_path / "home") as portal:
        portal.token = token
        portal.run("backup", tmp_path / "backup")
        wait_for(lambda: set(states(portal, uploads)) == {"done"}, RECOVERY_S)
        assert_as_undisturbed(portal, serial, *files)
        assert "Every file is intact." in portal.run("verify")
        assert "Every file is intact." in portal.run("verify", "--backup", tmp_path / "backup")
