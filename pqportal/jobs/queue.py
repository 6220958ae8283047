"""Putting jobs in the queue. The row is the truth; the broker's message only wakes a worker."""

import logging
from functools import partial
from typing import Any

from celery import current_app
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone
from django.utils.translation import gettext as _
from kombu.exceptions import OperationalError
from redis import RedisError

from pqportal.accounts import audit
from pqportal.accounts.models import User
from pqportal.jobs.models import Job, JobQuerySet, JobState
from pqportal.jobs.registry import KINDS

logger = logging.getLogger(__name__)


def enqueue(kind: str, title: str, *, lane: str = "", **arguments: Any) -> Job:
    """Make the job's row now, and tell a worker once the transaction has committed."""
    job = Job.objects.create(kind=kind, title=title, lane=lane, arguments=arguments)
    transaction.on_commit(partial(send, job))
    return job


def send(job: Job) -> bool:
    """False when the broker is away, in which case the sweeper sends the job later."""
    try:
        with current_app.connection_for_write() as broker:
            broker.ensure_connection(max_retries=0)
            kind = KINDS[job.kind]
            limit_s = kind.time_limit.total_seconds()
            current_app.send_task(
                "jobs.run",
                [job.pk],
                queue=kind.queue,
                soft_time_limit=limit_s,
                time_limit=limit_s + 60,
                connection=broker,
                retry=False,
                ignore_result=True,
            )
    except (OperationalError, RedisError, OSError) as error:
        logger.warning("Job %s waits for the broker: %s", job.pk, error)
        return False
    Job.objects.filter(pk=job.pk).update(sent_at=timezone.now())
    return True


def ready() -> JobQuerySet:
    """The queued jobs whose time has come, with nothing ahead of them in their lane."""
    in_lane = Job.objects.unfinished().filter(lane=OuterRef("lane")).exclude(lane="")
    ahead = in_lane.filter(Q(pk__lt=OuterRef("pk")) | Q(state=JobState.RUNNING))
    return Job.objects.filter(~Exists(ahead), state=JobState.QUEUED, not_before__lte=timezone.now())


def report_progress(job: Job, percent: float, step: str) -> None:
    running = Job.objects.filter(pk=job.pk, state=JobState.RUNNING, attempts=job.attempts)
    running.update(progress_pct=round(percent), step=step, heartbeat_at=timezone.now())


@transaction.atomic
def retry_job(user: User | None, job: Job) -> None:
    """Give a failed job a fresh start."""
    failed = Job.objects.filter(pk=job.pk, state=JobState.FAILED)
    if not failed.update(state=JobState.QUEUED, attempts=0, error="", finished_at=None, sent_at=None):
        raise ValidationError(_("Only a failed job can be tried again."))
    if on_retry := KINDS[job.kind].on_retry:
        on_retry(job)
    audit.record(user, "retried", job)
    transaction.on_commit(partial(send, job))
