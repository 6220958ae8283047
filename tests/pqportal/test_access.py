"""Every route, as every role and as nobody. A route that is missing from the table fails the suite."""

from collections import defaultdict

import pytest
from django.apps import apps
from django.contrib.auth.models import AnonymousUser
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from pqportal.accounts.scoping import ScopedQuerySet
from tests.pqportal.access_table import PUBLIC, ROLES, ROUTES, build_world

REFUSED = {401, 403, 404}


def routes(patterns=None):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        yield from routes(pattern.url_patterns) if isinstance(pattern, URLResolver) else [pattern]


def methods_of(route):
    view = route.callback
    if hasattr(view, "actions"):
        return set(view.actions) - {"head"}
    handler = getattr(view, "view_class", None)
    return {name for name in ("get", "post") if hasattr(handler, name)} if handler else {"get"}


@pytest.fixture
def clients(signed_in):
    return {role: signed_in(role) for role in ROLES} | {
        "stranger": signed_in("customer", "stranger"),
        "nobody": Client(),
    }


def test_the_table_names_every_route():
    assert {route.name for route in routes()} == {*ROUTES, *PUBLIC}


def test_each_route_lets_in_exactly_the_roles_of_the_table(clients):
    world = build_world(clients)
    wrong = defaultdict(list)
    for route in routes():
        if route.name in PUBLIC:
            continue
        subject, readers, writers = ROUTES[route.name]
        url = reverse(route.name, args=world[subject] if subject else ())
        for method in methods_of(route):
            allowed = readers if method == "get" else writers
            for who, client in clients.items():
                with transaction.atomic():
                    answer = getattr(client, method)(url)
                    transaction.set_rollback(True)
                refused = answer.status_code in REFUSED or answer.get("Location", "").startswith("/login/")
                if answer.status_code >= 500 or refused == (who in allowed):
                    wrong[f"{method} {url}"].append(f"{who}: {answer.status_code}")
                if who == "stranger" and "customer" in allowed and who not in allowed:
                    assert answer.status_code == 404, url
    assert dict(wrong) == {}


def test_a_stranger_finds_nothing_in_any_list_of_the_api(clients):
    build_world(clients)
    lists = [
        name for name, (_, readers, _) in ROUTES.items() if name.endswith("-list") and "stranger" in readers
    ]
    assert {name: clients["stranger"].get(reverse(name)).json()["count"] for name in lists} == dict.fromkeys(
        lists, 0
    )


def test_nobody_sees_no_row_of_any_model(clients):
    build_world(clients)
    scoped = [
        model for model in apps.get_models() if isinstance(model._default_manager.all(), ScopedQuerySet)
    ]
    assert len(scoped) > 10
    assert [model for model in scoped if model._default_manager.visible_to(AnonymousUser()).exists()] == []
