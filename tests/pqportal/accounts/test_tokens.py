import re
from datetime import date
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from pqportal.accounts.models import AuditEntry, Token, User
from pqportal.accounts.tokens import create_token


def status(client, secret):
    return client.get("/api/v1/meters/", headers={"Authorization": f"Token {secret}"}).status_code


def test_the_command_prints_a_working_token_and_nothing_else(portal, client):
    User.objects.create_user("eng", role="engineer")
    call_command("token", "eng", stdout=(output := StringIO()))
    (secret,) = output.getvalue().splitlines()
    assert status(client, secret) == 200


def test_the_command_names_an_unknown_user(portal):
    with pytest.raises(CommandError, match="nobody") as refusal:
        call_command("token", "nobody")
    assert refusal.value.returncode == 2


def test_a_token_is_shown_once_and_stored_nowhere(engineer, client):
    page = engineer.post("/account/tokens/new/", {"name": "Gateway"}).content.decode()
    secret = re.search(r"Token (pqp_\w+)", page)[1]
    assert status(client, secret) == 200
    assert secret not in str([*Token.objects.values(), *AuditEntry.objects.values()])
    engineer.post(f"/account/tokens/{Token.objects.get().pk}/revoke/")
    assert status(client, secret) == 401


@pytest.mark.parametrize(
    "spoil",
    [
        lambda: Token.objects.update(expires_on=date(2020, 1, 1)),
        lambda: Token.objects.update(revoked_at=timezone.now()),
        lambda: User.objects.update(is_active=False),
    ],
)
def test_an_expired_revoked_or_orphaned_token_is_refused(portal, client, spoil):
    secret = create_token(None, User.objects.create_user("eng", role="engineer"), "Test")
    spoil()
    assert status(client, secret) == 401
