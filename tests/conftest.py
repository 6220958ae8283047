import os
from importlib import import_module

import pytest
from django.test import Client
from hypothesis import settings as hypothesis_settings

from pqportal.accounts.models import User
from tests import making
from tests.databases import new_database
from tests.mail_server import MailServer

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--database-only", action="store_true", help="only the tests on Django's test database")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """CI skips nothing: there, a missing browser or server is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"CI may not skip this test: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def every_view_imported():
    """A module that is first imported under a test's patch would keep the patched value for good."""
    import_module("pqportal.urls")


@pytest.fixture
def portal(db, settings, tmp_path):
    """An empty database with a storage folder of its own."""
    settings.MEDIA_ROOT = tmp_path / "files"
    settings.HOME = tmp_path


@pytest.fixture
def meter(portal):
    return making.meter()


@pytest.fixture
def signed_in(portal):
    """``signed_in("engineer")`` is a client for a user of that role, made on first use."""

    def client_for(role, username=None):
        client = Client()
        client.user, _ = User.objects.get_or_create(
            username=username or role, defaults={"role": role, "password": "!"}
        )
        client.force_login(client.user, backend="django.contrib.auth.backends.ModelBackend")
        return client

    return client_for


@pytest.fixture
def engineer(signed_in):
    return signed_in("engineer")


@pytest.fixture
def clock(monkeypatch):
    """``clock(moment)`` sets the portal's time."""
    return lambda moment: monkeypatch.setattr("django.utils.timezone.now", lambda: moment)


@pytest.fixture
def smtp():
    with MailServer() as server:
        yield server


@pytest.fixture
def sends_mail(portal, settings, smtp):
    settings.SENDS_MAIL, settings.EMAIL_BACKEND = True, "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", smtp.port
    return smtp


@pytest.fixture
def postgres():
    """The URL of a new, empty PostgreSQL database."""
    with new_database() as url:
        yield url


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """In a parallel run, tests that share a running portal share a worker. They are slow, so go first."""
    if config.getoption("--database-only"):
        others = {
            item
            for item in items
            if not (
                {"db", "transactional_db"} & set(item.fixturenames) or item.get_closest_marker("django_db")
            )
        }
        config.hook.pytest_deselected(items=list(others))
        items[:] = [item for item in items if item not in others]
    items.sort(key=lambda item: item.path.parent.name not in ("browser", "production"))
    for item in items:
        if group := {"browser": "browser", "production": item.path.stem}.get(item.path.parent.name):
            item.add_marker(pytest.mark.xdist_group(group))
