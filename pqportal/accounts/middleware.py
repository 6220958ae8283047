"""What pages do about a compulsory second factor, and about a rate limit."""

import math
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.deprecation import MiddlewareMixin

from pqportal.accounts import second_factor
from pqportal.accounts.limits import Paused

_WHILE_OWED = ("second-factor-new", "logout")


class RequireSecondFactor(MiddlewareMixin):
    """Checked on every request, so it also holds for older sessions and for a user who becomes staff.

    The API needs no login by Django's reckoning, and refuses in ``SessionAuthentication``.
    """

    def process_view(self, request: Any, view: Any, *arguments: Any) -> HttpResponse | None:
        if not getattr(view, "login_required", True) or request.resolver_match.url_name in _WHILE_OWED:
            return None
        return redirect("second-factor-new") if second_factor.is_owed(request.user) else None


class AnswerPaused(MiddlewareMixin):
    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, Paused):
            return None
        context = {"reason": error.limit.label, "minutes": math.ceil(error.wait_s / 60)}
        response = render(request, "accounts/locked_out.html", context, status=429)
        response.headers["Retry-After"] = str(error.wait_s)
        return response
