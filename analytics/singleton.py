"""Settings that an administrator edits in the portal: one row for each app, and its page."""

from typing import Any, Self

from django.contrib import messages
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from pqportal.accounts import audit
from pqportal.accounts.roles import Right
from pqportal.web.editing import FormPage


class Singleton(models.Model):
    class Meta:
        abstract = True

    def __str__(self) -> str:
        return str(capfirst(self._meta.verbose_name))

    @classmethod
    def load(cls) -> Self:
        """The defaults until someone saves others."""
        return cls._default_manager.filter(pk=1).first() or cls(pk=1)


class SettingsPage(FormPage):
    right, section = Right.ADMINISTER, "settings"
    template_name = "analytics/settings.html"

    def form_arguments(self) -> dict[str, Any]:
        return {"instance": self.form_class._meta.model.load()}

    def back_url(self) -> str:
        return self.request.path

    def save(self, settings: Any) -> None:
        audit.save(self.user, settings)

    def perform(self, form: Any) -> str:
        self.save(form.instance)
        messages.success(self.request, _("The settings are saved."))
        return self.request.path
