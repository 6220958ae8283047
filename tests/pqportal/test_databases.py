"""Where SQLite and PostgreSQL differ from what one would assume. Each runs in a process of its own."""

from tests.serving import Running, environment


def running(home, **variables):
    portal = Running()
    portal.env = environment(home, REDIS_URL="memory://", **variables)
    return portal


def test_postgresql_soon_lets_go_of_the_locks_of_a_machine_that_vanished(tmp_path, postgres):
    """On a Unix socket, where the client cannot vanish alone, the server reports 0."""
    seconds = running(tmp_path, DATABASE_URL=postgres).shell("""
        from django.db import connection
        cursor = connection.cursor()
        cursor.execute("SELECT current_setting('tcp_keepalives_idle')")
        print(*cursor.fetchone())
    """)
    assert int(seconds) <= 15


def test_sqlite_deletes_thousands_of_retired_segments_while_others_write(tmp_path):
    portal = running(tmp_path)
    portal.run("migrate")
    left = portal.shell("""
        import sqlite3
        from unittest.mock import patch
        from django.db import connection
        from meters.models import Segment
        from meters.store.files import delete_retired
        from tests.making import MONDAY, meter

        times = dict.fromkeys(["slot", "retired_at", "first_reading", "last_reading"], MONDAY)
        same = dict(meter=meter(), interval_s=600, rows=1, channels=1, size_bytes=1, path="gone", **times)
        Segment.objects.bulk_create([Segment(**same) for _ in range(2100)])
        other = sqlite3.connect(connection.settings_dict["NAME"], isolation_level=None)
        for each in (other, connection.connection):
            each.execute("PRAGMA synchronous=OFF")
        write = lambda path, other=other: other.execute("UPDATE meters_meter SET revision = revision + 1")
        with patch("pqportal.storage.folder.FolderStorage.delete", side_effect=write):
            delete_retired()
        print(Segment.objects.count())
    """)
    assert left == "0"
