"""Which limit sets there are, which apply to a meter, and changing either."""

from collections.abc import Iterable, Sequence

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.dispatch import Signal
from django.utils.translation import gettext as _

from analytics.compliance.models import CustomLimitSet, MeterStandard, Policy, WeekVerdict
from analytics.core.limits.catalogue import built_in, built_in_ids
from analytics.core.limits.model import LimitSet
from meters.models import Contract, Meter
from meters.services.assets import recompute
from pqportal.accounts import audit
from pqportal.accounts.models import User

# Sent with ``identifier`` before a limit set is deleted. A receiver that uses it says where.
finding_uses = Signal()


def all_limit_sets() -> dict[str, LimitSet]:
    custom = {each.identifier: each.limits for each in CustomLimitSet.objects.all()}
    return {identifier: built_in(identifier) for identifier in built_in_ids()} | custom


def standard_choices() -> list[tuple[str, str]]:
    return [(identifier, limits.name) for identifier, limits in all_limit_sets().items()]


def validate_standards(identifiers: object) -> None:
    known = all_limit_sets()
    if not isinstance(identifiers, list) or not all(
        isinstance(each, str) and each in known for each in identifiers
    ):
        raise ValidationError(
            _("Give a list of limit sets, out of: %(known)s.") % {"known": ", ".join(known)}
        )


def own_standards(meter: Meter) -> list[str]:
    return list(MeterStandard.objects.filter(meter=meter).order_by("pk").values_list("standard", flat=True))


def limit_sets_of(meter: Meter, chosen: Sequence[str] = ()) -> list[LimitSet]:
    """The chosen sets, or else the meter's own or the policy's. Emission is judged only under a contract."""
    known = all_limit_sets()
    found = [
        known[each] for each in chosen or own_standards(meter) or Policy.load().standards if each in known
    ]
    has_customer = any(limits.allocation for limits in found) and meter.contracts.exists()
    return [limits for limits in found if has_customer or not limits.allocation]


def judged_against(meters: QuerySet, limits: LimitSet) -> QuerySet:
    own = MeterStandard.objects.filter(meter=OuterRef("pk"))
    by_policy = ~Exists(own) if limits.id in Policy.load().standards else Q(pk=None)
    meters = meters.filter(Exists(own.filter(standard=limits.id)) | by_policy)
    return (
        meters.filter(Exists(Contract.objects.filter(meter=OuterRef("pk")))) if limits.allocation else meters
    )


@transaction.atomic
def set_standards(user: User | None, meter: Meter, identifiers: list[str]) -> None:
    """An empty list puts the meter back under the policy."""
    validate_standards(identifiers)
    before, after = own_standards(Meter.objects.lock(meter)), list(dict.fromkeys(identifiers))
    if before != after:
        MeterStandard.objects.filter(meter=meter).delete()
        MeterStandard.objects.bulk_create(MeterStandard(meter=meter, standard=each) for each in after)
        audit.record(user, "changed", meter, {"standards": [before, after]})
        recompute(meter)


@transaction.atomic
def save_policy(user: User | None, policy: Policy) -> None:
    validate_standards(policy.standards)
    if audit.save(user, policy):
        _judge_again(Meter.objects.all())


@transaction.atomic
def save_limit_set(user: User | None, limit_set: CustomLimitSet) -> None:
    if CustomLimitSet.objects.filter(pk=limit_set.pk).exclude(identifier=limit_set.identifier).exists():
        raise ValidationError({"identifier": _("A limit set keeps its id, since results refer to it.")})
    if audit.save(user, limit_set):
        _judge_again(judged_against(Meter.objects.all(), limit_set.limits))


@transaction.atomic
def delete_limit_set(user: User | None, limit_set: CustomLimitSet) -> None:
    identifier = limit_set.identifier
    uses = [use for _receiver, use in finding_uses.send(CustomLimitSet, identifier=identifier) if use]
    uses += [_("the compliance settings")] * (identifier in Policy.load().standards)
    uses += [str(own.meter) for own in MeterStandard.objects.filter(standard=identifier)[:5]]
    if uses:
        raise ValidationError(_("This limit set is still used by %(uses)s.") % {"uses": ", ".join(uses)})
    WeekVerdict.objects.filter(standard=identifier).delete()
    audit.delete(user, limit_set)


def _judge_again(meters: Iterable[Meter]) -> None:
    for meter in meters:
        recompute(meter)
