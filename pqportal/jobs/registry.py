"""The kinds of job. An app declares its own in its ``tasks`` module."""

from collections.abc import Callable
from dataclasses import dataclass

from pqportal.jobs.models import Job

Work = Callable[..., None]


class JobError(Exception):
    """The job cannot succeed, so trying again is pointless. The message is shown to users."""


@dataclass(frozen=True)
class Kind:
    work: Work
    queue: str
    # Called with the job, in the transaction that marks it failed for good, or queues it again.
    on_failure: Callable[[Job], None] | None
    on_retry: Callable[[Job], None] | None


KINDS: dict[str, Kind] = {}


def job(
    name: str,
    *,
    queue: str = "work",
    on_failure: Callable[[Job], None] | None = None,
    on_retry: Callable[[Job], None] | None = None,
) -> Callable[[Work], Work]:
    """Declare ``work(job, **arguments)``. It must be safe to run twice."""

    def register(work: Work) -> Work:
        KINDS[name] = Kind(work, queue, on_failure, on_retry)
        return work

    return register
