"""Moving a portal that began on SQLite to PostgreSQL."""

import os
import shutil
import subprocess
import sys
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.apps import apps
from django.conf import settings
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, connection, transaction

from analytics.billing.freezing import freeze, thaw
from pqportal.operations.dumps import BackupError, opened

_ROWS_AT_ONCE = 500


def move_from_sqlite(dump: Path) -> None:
    """A copy of the dump is migrated first, so that both sides have this release's tables."""
    with TemporaryDirectory(dir=settings.HOME) as home:
        copy = Path(shutil.copy(dump, Path(home) / "portal.sqlite3"))
        done = subprocess.run(
            [sys.executable, "-P", "-m", "pqportal", "migrate", "--verbosity=0"],
            env=os.environ | {"PQPORTAL_HOME": home, "DATABASE_URL": ""},
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise BackupError(f"The backup's database cannot be migrated: {done.stderr.strip()}")
        # One transaction, tables and all, so that a failure leaves the database empty.
        with opened(copy) as alias, transaction.atomic():
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
            _copy_rows(alias)


def _copy_rows(alias: str) -> None:
    models: list[Any] = [m for m in apps.get_models(include_auto_created=True) if not m._meta.proxy]
    connection.check_constraints()
    thaw(DEFAULT_DB_ALIAS, plan=True)
    tables = [model._meta.db_table for model in models]
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), tables))
    for model in models:
        rows = model._base_manager.using(alias).order_by("pk").iterator()
        while batch := list(islice(rows, _ROWS_AT_ONCE)):
            model._base_manager._insert(
                batch, model._meta.local_concrete_fields, raw=True, using=DEFAULT_DB_ALIAS
            )
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
    connection.check_constraints()
    freeze(DEFAULT_DB_ALIAS)
