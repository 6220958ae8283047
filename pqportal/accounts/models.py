from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from pqportal.accounts.roles import RIGHTS, Role
from pqportal.accounts.scoping import AdministratorQuerySet


class UserQuerySet(AdministratorQuerySet):
    owner = "pk"


class UserManager(BaseUserManager["User"]):
    def get_queryset(self) -> UserQuerySet:
        return UserQuerySet(self.model, using=self._db)

    def visible_to(self, user: Any) -> UserQuerySet:
        return self.get_queryset().visible_to(user)

    def get_by_natural_key(self, username: str | None) -> "User":
        """A phone begins an email address with a capital, so small letters are tried next."""
        return self.filter(username=username).first() or self.get(username=(username or "").lower())

    def create_user(self, username: str, password: str | None = None, **fields: Any) -> "User":
        user = self.model(username=self.model.normalize_username(username), **fields)
        user.set_password(password)
        user.save(using=self._db)
        return user

    def create_superuser(self, username: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(username, password, role=Role.ADMIN, **fields)


class User(AbstractBaseUser):
    username = models.CharField(
        _("user name"), max_length=150, unique=True, validators=[UnicodeUsernameValidator()]
    )
    name = models.CharField(_("full name"), max_length=200, blank=True)
    email = models.EmailField(_("email address"), blank=True)
    role = models.CharField(_("role"), max_length=20, choices=Role, default=Role.CUSTOMER)
    is_active = models.BooleanField(_("may sign in"), default=True)

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"
    objects: ClassVar[UserManager] = UserManager()

    class Meta:
        ordering = ["username"]
        verbose_name, verbose_name_plural = _("user"), _("users")

    def get_absolute_url(self) -> str:
        return reverse("user-edit", args=[self.pk])

    def can(self, right: str) -> bool:
        return self.is_active and right in RIGHTS.get(self.role, ())


class TokenQuerySet(AdministratorQuerySet):
    owner = "user"


class Token(models.Model):
    """An API token. Only its hash is kept, so it is shown once, when it is made."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens", verbose_name=_("user"))
    name = models.CharField(_("what it is for"), max_length=100)
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    prefix = models.CharField(max_length=12, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    expires_on = models.DateField(
        _("last valid day"), null=True, blank=True, help_text=_("Empty for no end.")
    )
    revoked_at = models.DateTimeField(_("revoked"), null=True, blank=True)
    last_used_at = models.DateTimeField(null=True, editable=False)
    # A gateway's token has none of its user's rights, except in the views that accept gateways.
    is_gateway = models.BooleanField(default=False, editable=False)

    objects = TokenQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        verbose_name, verbose_name_plural = _("API token"), _("API tokens")

    def __str__(self) -> str:
        return f"{self.name} ({self.prefix}…)"

    @property
    def is_valid(self) -> bool:
        expired = self.expires_on is not None and self.expires_on < timezone.localdate()
        return self.revoked_at is None and not expired and self.user.is_active


class AuditEntry(models.Model):
    """Who changed what. Names are copied, so an entry outlives both the user and the object."""

    time = models.DateTimeField(default=timezone.now, db_index=True)
    username = models.CharField(_("user"), max_length=150, blank=True)
    action = models.CharField(_("action"), max_length=30)
    kind = models.CharField(_("kind"), max_length=50)
    object_id = models.CharField(max_length=40)
    object_name = models.TextField()
    # For each field, its value before and after.
    changes = models.JSONField(default=dict, encoder=DjangoJSONEncoder)

    objects = AdministratorQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        verbose_name, verbose_name_plural = _("audit entry"), _("audit log")

    def __str__(self) -> str:
        return f"{self.username} {self.action} {self.object_name}"
