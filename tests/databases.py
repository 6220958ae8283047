"""Databases of the tests' own on a PostgreSQL server."""

import os
from contextlib import contextmanager
from uuid import uuid4

import psycopg
import pytest

SERVER = os.environ.get("PQPORTAL_TEST_POSTGRES", "postgres://postgres@127.0.0.1:5432")


def _connect():
    try:
        return psycopg.connect(f"{SERVER}/postgres", autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        return None


@contextmanager
def new_database():
    """Gives its URL, and drops it afterwards."""
    connection, name = _connect(), f"pqportal_test_{uuid4().hex}"
    if connection is None:
        pytest.skip(f"no PostgreSQL at {SERVER}, so the tests that need it are skipped")
    with connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield f"{SERVER}/{name}"
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


if __name__ == "__main__" and (answering := _connect()):
    # For scripts/test: a URL from which Django names its own test databases.
    answering.close()
    print(f"{SERVER}/pqportal_{uuid4().hex[:8]}")
