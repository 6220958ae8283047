import pytest

from tests.databases import new_database
from tests.production.deployment import REDIS_SERVER, Deployment


@pytest.fixture(scope="session")
def redis_server():
    if not REDIS_SERVER:
        pytest.skip("no redis-server on the PATH, so the tests of a deployment are skipped")


@pytest.fixture(scope="module")
def shared_deployment(redis_server, tmp_path_factory):
    with new_database() as url, Deployment(tmp_path_factory.mktemp("deployment"), url) as running:
        yield running


@pytest.fixture
def deployment(shared_deployment):
    """Whole, whatever the test before has killed. Every test ends with every stored file intact."""
    shared_deployment.start()
    yield shared_deployment
    assert "Every file is intact." in shared_deployment.run("verify")
