"""Keeping a claim in the database fresh, from a thread, while the work that holds it goes on."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from django.db import Error, connection

logger = logging.getLogger(__name__)


@contextmanager
def renewing(what: str, renew: Callable[[], object], every_s: float) -> Iterator[None]:
    """A renewal that the database refuses is logged, and the next is tried on a new connection."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(every_s):
            try:
                renew()
            except Error as error:
                logger.warning("Could not renew %s: %s", what, error)
            finally:
                connection.close()

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
