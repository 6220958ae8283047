"""The administrator's pages: users and the audit log."""

from django.contrib.auth import update_session_auth_hash
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_filters import AllValuesFilter, FilterSet

from pqportal.accounts.forms import UserForm
from pqportal.accounts.models import AuditEntry, User
from pqportal.accounts.roles import Right
from pqportal.accounts.services import save_user
from pqportal.figures import UNKNOWN
from pqportal.web.editing import EditPage
from pqportal.web.lists import ListPage
from pqportal.web.pages import Link, link_to
from pqportal.web.tables import Column, Status


class UserList(ListPage):
    right, section, model = Right.ADMINISTER, "users", User
    search, filters = ["username", "name", "email"], ["role"]
    columns = [
        Column(_("User name"), link_to, "username"),
        Column(_("Full name"), "name", "name"),
        Column(_("Email address"), "email", "email"),
        Column(_("Role"), "get_role_display", "role"),
        Column(
            _("State"),
            lambda u: Status(_("Active"), "good") if u.is_active else Status(_("Disabled")),
            "is_active",
        ),
        Column(_("Last signed in"), "last_login", "last_login"),
    ]

    def actions(self) -> list[Link]:
        return [Link(_("New user"), reverse("user-new"))]


class EditUser(EditPage):
    right, section, model, form_class, list_url = Right.ADMINISTER, "users", User, UserForm, "users"

    def back_url(self) -> str:
        return reverse("users")

    def save(self, form: UserForm) -> None:
        save_user(self.user, form.instance)
        if form.instance.pk == self.user.pk:
            self.user.refresh_from_db()
            update_session_auth_hash(self.request, self.user)

    def perform(self, form: UserForm) -> str:
        super().perform(form)
        return reverse("users")


def _changes(entry: AuditEntry) -> str:
    def shown(value: object) -> object:
        return UNKNOWN if value in (None, "") else value

    return "\n".join(
        f"{name}: {shown(new)}" if entry.action == "created" else f"{name}: {shown(old)} → {shown(new)}"
        for name, (old, new) in entry.changes.items()
    )


class AuditFilters(FilterSet):
    action, kind = AllValuesFilter(label=_("Action")), AllValuesFilter(label=_("Kind"))


class AuditLog(ListPage):
    right, section, model = Right.ADMINISTER, "audit", AuditEntry
    search, filters = ["username", "object_name"], AuditFilters
    empty = _("Nothing has been changed yet.")
    columns = [
        Column(_("Time"), "time", "time"),
        Column(_("User"), lambda entry: entry.username or _("(the portal)"), "username"),
        Column(_("Action"), "action", "action"),
        Column(_("Kind"), "kind", "kind"),
        Column(_("Object"), "object_name", "object_name"),
        Column(_("Changes"), _changes),
    ]
