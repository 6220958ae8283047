import pytest

from tests.pqportal.awkward.stock import stock
from tests.pqportal.awkward.watching import Watch
from tests.pqportal.kept_portal import kept_portal


@pytest.fixture(scope="module")
def world(django_db_setup, django_db_blocker, tmp_path_factory):
    with kept_portal(django_db_blocker, tmp_path_factory.mktemp("awkward")) as clients:
        clients["admin"].raise_request_exception = False
        yield stock(clients)


@pytest.fixture
def watch(world, db):
    with Watch() as watching:
        yield watching
