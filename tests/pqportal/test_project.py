from io import StringIO

from django.core.management import call_command


def test_the_migrations_match_the_models(db):
    call_command("makemigrations", check=True, dry_run=True, stdout=(output := StringIO()))
    assert "No changes" in output.getvalue()


def test_the_api_describes_itself_without_a_warning(db):
    call_command("spectacular", validate=True, fail_on_warn=True, stdout=(output := StringIO()))
    assert "/api/v1/meters/{serial}/analysis/" in output.getvalue()


def test_health_fails_while_no_worker_answers(db, client, monkeypatch):
    monkeypatch.setattr("celery.app.control.Control.broadcast", lambda *args, **kwargs: [])
    answer = client.get("/healthz")
    assert (answer.status_code, answer.json()) == (503, {"database": True, "broker": True, "worker": False})
