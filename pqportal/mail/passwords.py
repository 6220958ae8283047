"""Links by mail with which users set their own passwords: invitations and resets."""

from typing import Any
from uuid import uuid4

from django import forms
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.tokens import default_token_generator
from django.contrib.auth.views import PasswordResetConfirmView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.http import urlsafe_base64_encode
from django.utils.translation import gettext_lazy as _

from pqportal.accounts import audit, sessions
from pqportal.accounts.limits import Allowance, address_of
from pqportal.accounts.models import Limit, User
from pqportal.mail.sending import queue_mail

# One reset mail for each user in this time, however often it is asked for.
_RESET_EVERY_S = 600


def _link_context(user: User) -> dict[str, Any]:
    """The link works once, since the token depends on the password that it replaces."""
    path = reverse(
        "password-set",
        args=[urlsafe_base64_encode(str(user.pk).encode()), default_token_generator.make_token(user)],
    )
    return {"user": user, "path": path, "days": settings.PASSWORD_RESET_TIMEOUT // 86400}


def send_invitation(by: User | None, user: User, customer: str) -> None:
    """Someone who has a password already is only told of the access."""
    is_new = not user.has_usable_password()
    context = (_link_context(user) if is_new else {"user": user}) | {"customer": customer}
    subject = _("Your power quality portal for %(customer)s") % {"customer": customer}
    queue_mail(
        f"invitation:{uuid4()}",
        filter(None, [user.email]),
        subject,
        "mail/invitation.txt",
        context,
        is_secret=is_new,
        sender=by,
    )


class EmailForm(forms.Form):
    email = forms.EmailField(label=_("Your email address"), max_length=254)


@login_not_required
def forgotten(request: HttpRequest) -> HttpResponse:
    """Answers alike whether or not the address is known."""
    form = EmailForm(request.POST or None)
    if form.is_valid():
        Allowance(Limit.RESETS, address=address_of(request)).spend()
        for user in User.objects.filter(email__iexact=form.cleaned_data["email"], is_active=True):
            topic = f"reset:{user.pk}:{int(timezone.now().timestamp() // _RESET_EVERY_S)}"
            queue_mail(
                topic,
                [user.email],
                str(_("Set a new password")),
                "mail/reset.txt",
                _link_context(user),
                is_secret=True,
            )
    context = {"form": form, "is_sent": form.is_valid(), "sends_mail": settings.SENDS_MAIL}
    return render(request, "mail/forgotten.html", context)


class SetPassword(PasswordResetConfirmView):
    template_name, success_url = "mail/set_password.html", reverse_lazy("home")

    def get_user(self, uidb64: str) -> Any:
        user = super().get_user(uidb64)
        return user if user and user.is_active else None

    @transaction.atomic
    def form_valid(self, form: Any) -> HttpResponse:
        audit.record(form.user, "changed", form.user, {"password": [None, "(hidden)"]})
        super().form_valid(form)
        # The link stands in for the password only: a second factor is still asked for.
        return sessions.admit(self.request, form.user, self.get_success_url())
