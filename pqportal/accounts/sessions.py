"""The one way into a session. Until a second factor's code is given, the visitor is still nobody."""

from django.contrib.auth import login, logout
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.crypto import constant_time_compare

from pqportal.accounts import audit, second_factor
from pqportal.accounts.models import User

_WAITING = "waiting_for_code"
_WAIT_S = 600


def admit(request: HttpRequest, user: User, destination: str) -> HttpResponse:
    """For a user who has given their password, or followed a link that sets it."""
    if not second_factor.is_on(user):
        return _sign_in(request, user, destination)
    logout(request)
    request.session[_WAITING] = {
        "user": user.pk,
        "hash": user.get_session_auth_hash(),
        "until_s": timezone.now().timestamp() + _WAIT_S,
        "destination": destination,
    }
    return redirect("login-code")


def waiting_user(request: HttpRequest) -> User | None:
    """Whatever would end a session, such as a new password, ends the wait too."""
    waiting = request.session.get(_WAITING)
    if not waiting or waiting["until_s"] < timezone.now().timestamp():
        return None
    user = User.objects.filter(pk=waiting["user"], is_active=True).first()
    return user if user and constant_time_compare(user.get_session_auth_hash(), waiting["hash"]) else None


def admit_with_code(request: HttpRequest, user: User) -> HttpResponse:
    """For the waiting user, once their code is accepted."""
    return _sign_in(request, user, request.session[_WAITING]["destination"])


def _sign_in(request: HttpRequest, user: User, destination: str) -> HttpResponse:
    request.session.pop(_WAITING, None)
    login(request, user, backend="django.contrib.auth.backends.ModelBackend")
    audit.record_access(request, "signed in", user)
    return HttpResponseRedirect(destination)
