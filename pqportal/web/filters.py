"""Filters that lists share."""

from collections.abc import Callable

from django.db.models import Q, QuerySet
from django_filters import ChoiceFilter

from pqportal.web.pages import Text

Conditions = dict[str, tuple[Text, Q]]


def one_of(label: Text, conditions: Callable[[], Conditions]) -> ChoiceFilter:
    """A choice among named conditions. They are made for each request, since some depend on today."""

    def narrow(items: QuerySet, name: str, value: str) -> QuerySet:
        return items.filter(conditions()[value][1])

    return ChoiceFilter(
        label=label, method=narrow, choices=lambda: [(key, text) for key, (text, _q) in conditions().items()]
    )
