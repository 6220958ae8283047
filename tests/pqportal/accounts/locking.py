from contextlib import suppress

from django.conf import settings

from pqportal.accounts.limits import Allowance, Paused, lock_outs
from pqportal.accounts.models import Limit


def lock_out_two():
    """Neither is a user whom a test signs in as."""
    for allowance in (
        Allowance(Limit.PASSWORDS, "mira", "mira", "192.0.2.7"),
        Allowance(Limit.CODES, "0", "jonas"),
    ):
        with suppress(Paused):
            for _ in range(settings.RATE_LIMITS[allowance.limit]):
                allowance.spend()
    return lock_outs()
