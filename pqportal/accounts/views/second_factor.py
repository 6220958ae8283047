"""Setting up a second factor, switching it off, and an administrator's reset."""

from typing import Any

import segno
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.debug import sensitive_post_parameters

from pqportal.accounts import second_factor
from pqportal.accounts.models import SecondFactor, User
from pqportal.accounts.proof_forms import EnrolForm, PasswordAndCodeForm
from pqportal.accounts.roles import Right
from pqportal.web.editing import FormPage
from pqportal.web.pages import Page


class SecondFactorPage(Page):
    right, title, template_name = Right.ANY, _("Second factor"), "accounts/second_factor.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        since = SecondFactor.objects.filter(user=self.user).values_list("created_at", flat=True).first()
        return super().get_context_data(
            since=since, left=second_factor.recovery_codes_left(self.user), **kwargs
        )


@method_decorator(sensitive_post_parameters(), name="dispatch")
class _OwnFactor(FormPage):
    right, section = Right.ANY, "second-factor"
    form_class: Any = PasswordAndCodeForm
    needs_one = True

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if second_factor.is_on(self.user) != self.needs_one:
            return redirect("second-factor")
        return super().dispatch(request, *args, **kwargs)

    def form_arguments(self) -> dict[str, Any]:
        return {"request": self.request, "user": self.user}

    def back_url(self) -> str:
        return reverse("second-factor")

    def codes_page(self, codes: list[str]) -> HttpResponse:
        return render(self.request, "accounts/recovery_codes.html", {"codes": codes, "view": self})


class Enrol(_OwnFactor):
    form_class, needs_one, template_name = EnrolForm, False, "accounts/enrol.html"
    title = _("Set up a second factor")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        key = kwargs["form"].key
        link = second_factor.app_link(self.user, key)
        return super().get_context_data(
            picture=segno.make_qr(link, error="m").svg_data_uri(scale=4, light="#fff"),
            key=" ".join(second_factor.in_fours(key)),
            is_required=second_factor.is_required(self.user),
            **kwargs,
        )

    def perform(self, form: EnrolForm) -> HttpResponse:
        codes = second_factor.switch_on(self.user, form.key, form.cleaned_data["code"])
        update_session_auth_hash(self.request, self.user)
        messages.success(self.request, _("Your second factor is on."))
        return self.codes_page(codes)


class RenewRecoveryCodes(_OwnFactor):
    title, button = _("Make new recovery codes?"), _("Make new codes")
    explanation = _("The ones that you have now will stop working.")

    def perform(self, form: PasswordAndCodeForm) -> HttpResponse:
        return self.codes_page(second_factor.renew_recovery_codes(self.user))


class SwitchOff(_OwnFactor):
    title, button, dangerous = _("Switch off your second factor?"), _("Switch off"), True

    @property
    def explanation(self) -> Any:  # type: ignore[override]
        if second_factor.is_required(self.user):
            return _("Staff must have one here, so you will set up a new one straight afterwards.")
        return _("Your password alone will then be enough to sign in.")

    def perform(self, form: PasswordAndCodeForm) -> str:
        second_factor.switch_off(self.user)
        messages.success(self.request, _("Your second factor is off."))
        return self.back_url()


class Reset(FormPage):
    right, section, model, dangerous = Right.ADMINISTER, "users", User, True
    title, button = _("Reset this user's second factor?"), _("Reset")
    explanation = _(
        "Their app and recovery codes stop working, and their sessions end. Their password alone then lets "
        "them in, so make sure who is asking."
    )

    def back_url(self) -> str:
        return reverse("users")

    def perform(self, form: object) -> str:
        second_factor.reset(self.user, self.object)
        messages.success(self.request, _("The second factor of %(name)s is reset.") % {"name": self.object})
        return self.back_url()
