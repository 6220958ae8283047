"""The second factor: time-based codes (RFC 6238), and recovery codes for a lost phone."""

import hashlib
import re
import secrets
import unicodedata
from urllib.parse import urlsplit

import pyotp
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import HttpRequest
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.utils.translation import gettext as _
from django.views.decorators.debug import sensitive_variables

from pqportal.accounts import audit
from pqportal.accounts.limits import Allowance
from pqportal.accounts.models import Limit, RecoveryCode, SecondFactor, User
from pqportal.accounts.roles import Right
from pqportal.accounts.services import end_sessions

RECOVERY_CODES = 10
_STEP_S = 30
# Without look-alikes. Sixteen of them are 79 bits, too many to search for a hash.
_LETTERS, _LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 16


def is_on(user: User) -> bool:
    return SecondFactor.objects.filter(user=user).exists()


def is_required(user: User) -> bool:
    return bool(settings.REQUIRE_SECOND_FACTOR) and user.can(Right.STAFF)


def is_owed(user: User) -> bool:
    """Whether the user must set one up before doing anything else."""
    return is_required(user) and not is_on(user)


def new_key() -> str:
    return pyotp.random_base32()


def app_link(user: User, key: str) -> str:
    """What the QR code holds. The host tells two portals apart in the app; a colon would end its name."""
    host = (urlsplit(settings.PORTAL_URL).hostname or "").replace(":", "-")
    return pyotp.TOTP(key).provisioning_uri(user.username, issuer_name=f"pqportal {host}".strip())


@sensitive_variables()
@transaction.atomic
def switch_on(user: User, key: str, code: str) -> list[str]:
    """Returns the recovery codes, which cannot be shown again. Sessions that gave no code end."""
    if (step := _step_of(key, _plain(code))) is None:
        problem = _("That is not the code for this key. Check the clock of your phone, and try the next one.")
        raise ValidationError({"code": problem})
    factor, is_new = SecondFactor.objects.get_or_create(user=user, defaults={"key": key, "last_step": step})
    if not is_new:
        raise ValidationError(_("You have a second factor already."))
    end_sessions(user)
    audit.record(user, "second factor on", user)
    return _new_recovery_codes(factor)


@sensitive_variables()
def accepts(request: HttpRequest, user: User, code: str) -> bool:
    """Use up a code from the app, or a recovery code. The database decides between two who bring the same."""
    # By user alone: whoever gets this far has the password, and may have many addresses.
    allowance = Allowance(Limit.CODES, str(user.pk), user.username)
    allowance.spend()
    code, factors = _plain(code), SecondFactor.objects.filter(user=user)
    factor = factors.first()
    if factor and (step := _step_of(factor.key, code)) is not None:
        is_right = bool(factors.filter(pk=factor.pk, last_step__lt=step).update(last_step=step))
    else:
        is_right = bool(RecoveryCode.objects.filter(factor__user=user, sha256=_digest(code)).delete()[0])
        if is_right:
            audit.record_access(request, "recovery code used", user)
    if is_right:
        allowance.restore()
    else:
        audit.record_access(request, "wrong code", user)
    return is_right


def recovery_codes_left(user: User) -> int:
    return RecoveryCode.objects.filter(factor__user=user).count()


@transaction.atomic
def renew_recovery_codes(user: User) -> list[str]:
    factor = _locked(user)
    audit.record(user, "recovery codes renewed", user)
    return _new_recovery_codes(factor)


@transaction.atomic
def switch_off(user: User) -> None:
    _locked(user).delete()
    audit.record(user, "second factor off", user)


@transaction.atomic
def reset(by: User | None, user: User) -> None:
    """For a lost phone, which may still be signed in: the user's sessions end."""
    if by == user:
        raise ValidationError(_("Switch your own off under Account, with your password and a code."))
    _locked(user).delete()
    end_sessions(user)
    audit.record(by, "second factor reset", user)
    Allowance(Limit.CODES, str(user.pk)).restore()


def _locked(user: User) -> SecondFactor:
    factor = SecondFactor.objects.select_for_update().filter(user=user).first()
    if factor is None:
        raise ValidationError(_("%(name)s has no second factor.") % {"name": user})
    return factor


@sensitive_variables()
def _step_of(key: str, code: str) -> int | None:
    """The steps before and after the present one pass too, for slow fingers and clocks."""
    now, codes = int(timezone.now().timestamp()) // _STEP_S, pyotp.HOTP(key)
    steps = (step for step in (now + 1, now, now - 1) if constant_time_compare(codes.at(step), code))
    return next(steps, None)


@sensitive_variables()
def _new_recovery_codes(factor: SecondFactor) -> list[str]:
    codes = ["".join(secrets.choice(_LETTERS) for _n in range(_LENGTH)) for _n in range(RECOVERY_CODES)]
    factor.recovery_codes.all().delete()
    RecoveryCode.objects.bulk_create(RecoveryCode(factor=factor, sha256=_digest(code)) for code in codes)
    return ["-".join(in_fours(code)) for code in codes]


def in_fours(text: str) -> list[str]:
    return [text[at : at + 4] for at in range(0, len(text), 4)]


def _plain(code: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKC", code).lower())


def _digest(code: str) -> str:
    return hashlib.sha256(code.encode()).hexdigest()
