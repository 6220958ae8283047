"""Signing in, the first administrator, and a user's own password."""

from ipaddress import ip_address
from typing import Any

from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordChangeForm
from django.contrib.auth.views import LoginView
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from pqportal.accounts.forms import FirstAdministratorForm
from pqportal.accounts.models import User
from pqportal.accounts.roles import Right
from pqportal.accounts.services import create_first_administrator, save_user
from pqportal.web.editing import FormPage, add_errors

_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP")


class SignIn(LoginView):
    template_name = "accounts/login.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return super().get(request, *args, **kwargs) if User.objects.exists() else redirect("setup")


@login_not_required
def set_up(request: HttpRequest) -> HttpResponse:
    """Create the first administrator. Only someone at the server's own machine may."""
    if User.objects.exists():
        return redirect("login")
    if not _is_local(request):
        return render(request, "accounts/setup.html", status=403)
    form = FirstAdministratorForm(request.POST or None)
    if form.is_valid():
        user = form.save(commit=False)
        try:
            create_first_administrator(user)
        except ValidationError as error:
            add_errors(form, error)
        else:
            login(request, user, backend="django.contrib.auth.backends.ModelBackend")
            return redirect("home")
    return render(request, "accounts/setup.html", {"form": form})


def _is_local(request: HttpRequest) -> bool:
    address = request.META.get("REMOTE_ADDR")
    direct = not any(header in request.headers for header in _PROXY_HEADERS)
    return bool(address and ip_address(address).is_loopback and direct)


class ChangePassword(FormPage):
    right = Right.ANY
    title = _("Change your password")

    def make_form(self, *data: Any) -> PasswordChangeForm:
        return PasswordChangeForm(self.user, *data)

    def back_url(self) -> str:
        return reverse("home")

    def perform(self, form: PasswordChangeForm) -> str:
        user = User.objects.get(pk=self.user.pk)
        user.set_password(form.cleaned_data["new_password1"])
        save_user(user, user)
        self.user.refresh_from_db()
        update_session_auth_hash(self.request, self.user)
        messages.success(self.request, _("Your password is changed."))
        return reverse("home")
