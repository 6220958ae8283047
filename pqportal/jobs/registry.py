"""The kinds of job. An app declares its own in its ``tasks`` module."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from pqportal.jobs.models import Job

Work = Callable[..., None]


class JobError(Exception):
    """The job cannot succeed, so trying again is pointless. The message is shown to users."""


class TryLater(Exception):
    """Something that the job needs is away for now. The message is shown to users."""


@dataclass(frozen=True)
class Kind:
    work: Work
    queue: str = "work"
    # Called with the job, in the transaction that marks it failed for good, or queues it again.
    on_failure: Callable[[Job], None] | None = None
    on_retry: Callable[[Job], None] | None = None
    attempts: int = 4
    # The pause before the second attempt, which then doubles each time.
    first_pause: timedelta = timedelta(seconds=4)
    time_limit: timedelta = timedelta(minutes=30)


KINDS: dict[str, Kind] = {}


def job(name: str, **options: Any) -> Callable[[Work], Work]:
    """Declare ``work(job, **arguments)``, which must be safe to run twice. The options are ``Kind``'s."""

    def register(work: Work) -> Work:
        KINDS[name] = Kind(work, **options)
        return work

    return register


def kinds_in(queue: str) -> list[str]:
    return [name for name, kind in KINDS.items() if kind.queue == queue]
