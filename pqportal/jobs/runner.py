"""Claiming a job, running it, and recording how it ended."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from celery.exceptions import SoftTimeLimitExceeded
from django.db import DatabaseError, IntegrityError, connection, transaction
from django.db.models import F
from django.utils import timezone
from django.utils.translation import gettext as _

from pqportal.jobs.models import Job, JobQuerySet, JobState
from pqportal.jobs.queue import ready, send
from pqportal.jobs.registry import KINDS, JobError, TryLater

logger = logging.getLogger(__name__)

HEARTBEAT_S = 5


def run(job_id: int) -> None:
    """Run the job if this worker wins it. A second message for the same job does nothing."""
    job = claim(job_id)
    if job is None:
        return
    try:
        with _heartbeat(job):
            KINDS[job.kind].work(job, **job.arguments)
    except JobError as error:
        fail(job, str(error))
    except TryLater as error:
        try_again(job, str(error))
    except SoftTimeLimitExceeded:
        fail(job, _("The work took longer than a job may, and was stopped."))
    except Exception as error:
        logger.exception("Job %s (%s) failed on attempt %s", job.pk, job.kind, job.attempts)
        if not connection.in_atomic_block:
            connection.close_if_unusable_or_obsolete()
        try_again(job, _("An unexpected error stopped the work: %(error)s") % {"error": repr(error)})
    else:
        _this_attempt(job).update(
            state=JobState.DONE, progress_pct=100, step="", error="", finished_at=timezone.now()
        )
    if job.lane and (following := ready().filter(lane=job.lane).first()):
        send(following)


def claim(job_id: int) -> Job | None:
    try:
        with transaction.atomic():
            won = (
                ready()
                .filter(pk=job_id)
                .update(state=JobState.RUNNING, attempts=F("attempts") + 1, heartbeat_at=timezone.now())
            )
            return Job.objects.get(pk=job_id) if won else None
    except IntegrityError:
        # Another job of the lane started at the same moment; its end sends this one again.
        return None


def try_again(job: Job, reason: str) -> None:
    """Queue the job after a pause that doubles each time, or give up."""
    kind = KINDS.get(job.kind)
    if kind is None or job.attempts >= kind.attempts:
        fail(job, reason)
        return
    not_before = timezone.now() + kind.first_pause * 2 ** (job.attempts - 1)
    _this_attempt(job).update(state=JobState.QUEUED, error=reason, not_before=not_before, sent_at=None)


@transaction.atomic
def fail(job: Job, reason: str) -> None:
    job.error = reason.replace("\0", "")
    ended = _this_attempt(job).update(
        state=JobState.FAILED, error=job.error, step="", finished_at=timezone.now()
    )
    if ended and job.kind in KINDS and (on_failure := KINDS[job.kind].on_failure):
        on_failure(job)


def _this_attempt(job: Job) -> JobQuerySet:
    """Empty once the sweeper has taken the job away, so a worker thought dead cannot overwrite its heir."""
    return Job.objects.filter(pk=job.pk, state=JobState.RUNNING, attempts=job.attempts)


@contextmanager
def _heartbeat(job: Job) -> Iterator[None]:
    stop = threading.Event()

    def beat() -> None:
        while not stop.wait(HEARTBEAT_S):
            try:
                _this_attempt(job).update(heartbeat_at=timezone.now())
            except DatabaseError as error:
                logger.warning("Job %s missed a heartbeat: %s", job.pk, error)
            finally:
                connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
