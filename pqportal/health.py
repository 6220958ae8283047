"""``GET /healthz``: do the database, the broker and a worker all respond?"""

import logging
from collections.abc import Callable

from celery import current_app
from django.contrib.auth.decorators import login_not_required
from django.db import DatabaseError, connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from kombu.exceptions import OperationalError
from redis import RedisError

logger = logging.getLogger(__name__)


@login_not_required
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    parts = {"database": _responds(_database), "broker": _responds(_broker)}
    parts["worker"] = parts["broker"] and _responds(_worker)
    return JsonResponse(parts, status=200 if all(parts.values()) else 503)


def _responds(probe: Callable[[], bool]) -> bool:
    try:
        return probe()
    except (DatabaseError, OperationalError, RedisError, OSError) as error:
        logger.warning("Health check failed: %s", error)
        return False


def _database() -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT 1")
        return cursor.fetchone() == (1,)


def _broker() -> bool:
    with current_app.connection_for_write() as broker:
        return bool(broker.ensure_connection(max_retries=0).connected)


def _worker() -> bool:
    with current_app.connection_for_write() as broker:
        return bool(current_app.control.ping(timeout=2, limit=1, connection=broker))
