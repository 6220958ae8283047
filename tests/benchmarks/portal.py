"""A portal in a throw-away home, for the benchmarks that need one. Import this before any model.

The database is a SQLite file, as in the embedded set-up. No broker runs, so the benchmark runs the jobs.
"""

import os

import django
from django.core.management import call_command

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
os.environ["PQPORTAL_TEST_DATABASE_URL"] = ""
os.environ["PQPORTAL_LOG_LEVEL"] = "WARNING"
django.setup()
call_command("migrate", verbosity=0)


def signed_in(role="engineer"):
    from django.test import Client

    from pqportal.accounts.models import User

    client = Client(SERVER_NAME="localhost")
    user, _ = User.objects.get_or_create(username=role, defaults={"role": role, "password": "!"})
    client.force_login(user, backend="django.contrib.auth.backends.ModelBackend")
    return client


def new_meter(serial):
    from tests import making

    return making.meter(serial, wiring="3p4w", timezone="Europe/Belgrade")


def submit(meter, path):
    """What the web process does with a file. The worker's job is left in the queue."""
    from django.core.files import File

    from meters.services.uploads import submit_upload

    with path.open("rb") as file:
        return submit_upload(None, meter, [File(file, path.name)])


def work():
    """Run every queued job, as a worker does. One that fails would make a figure worthless."""
    from pqportal.jobs.models import Job, JobState
    from tests.making import run_jobs

    run_jobs()
    unfinished = Job.objects.exclude(state=JobState.DONE).first()
    assert unfinished is None, f"{unfinished.title}: {unfinished.error}"
