"""Limits on guessing a password: when signing in, and when confirming who one is."""

from typing import Any

from axes.handlers.base import AxesHandler
from django.http import HttpRequest
from django.views.decorators.debug import sensitive_variables

from pqportal.accounts import audit, limits
from pqportal.accounts.limits import Allowance, Paused, address_of
from pqportal.accounts.models import Limit, User


class Guard(AxesHandler):
    """django-axes calls this around every ``authenticate``.

    Its own handlers count a guess only after judging it, have one limit for names and addresses alike, and
    take ``Admin`` and ``admin`` for two users.
    """

    def is_allowed(self, request: HttpRequest, credentials: dict[str, Any] | None = None) -> bool:
        by_address = _by_address(request)
        by_address.spend()
        try:
            _by_name(request, (credentials or {}).get("username") or "").spend()
        except Paused:
            # No guess was made, and one stuck program must not lock out a whole office.
            by_address.refund()
            raise
        return True

    def user_login_failed(
        self, sender: Any, credentials: dict[str, Any], request: Any = None, **kwargs: Any
    ) -> None:
        audit.record_access(request, "wrong password", _named(credentials.get("username") or ""))

    def reset_attempts(
        self, *, ip_address: str | None = None, username: str | None = None, **kwargs: Any
    ) -> int:
        """For the commands ``axes_reset``, ``axes_reset_ip`` and ``axes_reset_username``."""
        found = [
            each
            for each in limits.lock_outs()
            if ip_address in (None, each.address) and username in (None, each.username)
        ]
        for lock_out in found:
            limits.lift(None, lock_out)
        return len(found)


def note_right_password(request: HttpRequest, user: User) -> None:
    """The address gets back this one attempt only, or its own account would buy a guesser more."""
    _by_address(request).refund()
    _by_name(request, user.username).restore()


@sensitive_variables()
def is_own_password(request: HttpRequest, user: User, password: str) -> bool:
    """For someone who is signed in. A session left open is no way round the limit."""
    allowance = _by_name(request, user.username)
    allowance.spend()
    if not user.check_password(password):
        audit.record_access(request, "wrong password", user)
        return False
    allowance.restore()
    return True


def _named(name: str) -> User | None:
    try:
        return User.objects.get_by_natural_key(name)
    except User.DoesNotExist:
        return None


def _by_address(request: HttpRequest) -> Allowance:
    return Allowance(Limit.PASSWORDS_ADDRESS, address=address_of(request))


def _by_name(request: HttpRequest, name: str) -> Allowance:
    """An unknown name is paused like any other, so that a pause does not tell which names exist."""
    known = user.username if (user := _named(name)) else ""
    return Allowance(Limit.PASSWORDS, known or name.lower(), known, address_of(request))
