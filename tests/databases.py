"""Databases of the tests' own on a PostgreSQL server."""

import os
from contextlib import contextmanager
from uuid import uuid4

import psycopg
import pytest


@contextmanager
def new_database():
    """Gives its URL, and drops it afterwards."""
    server = os.environ.get("PQPORTAL_TEST_POSTGRES", "postgres://postgres@127.0.0.1:5432")
    try:
        connection = psycopg.connect(f"{server}/postgres", autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        pytest.skip(f"no PostgreSQL at {server}, so the tests that need it are skipped")
    name = f"pqportal_test_{uuid4().hex}"
    with connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield f"{server}/{name}"
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
