"""Finding the jobs that a dead worker or a forgetful broker lost."""

from datetime import timedelta

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from pqportal.jobs.models import Job, JobState
from pqportal.jobs.queue import ready, send
from pqportal.jobs.runner import try_again

SILENT_FOR = timedelta(seconds=40)
UNCLAIMED_FOR = timedelta(seconds=20)
KEEP_DONE_FOR = timedelta(days=90)
# Jobs that wait behind a long queue look lost too. This bounds the spare messages sent for them.
MOST_SENT = 100


def sweep() -> None:
    now = timezone.now()
    for job in Job.objects.filter(state=JobState.RUNNING, heartbeat_at__lt=now - SILENT_FOR):
        try_again(
            job, _("The worker stopped during the work. It may have been shut down or run out of memory.")
        )
    lost = ready().filter(Q(sent_at=None) | Q(sent_at__lt=now - UNCLAIMED_FOR))
    for job in lost.order_by("pk")[:MOST_SENT]:
        if not send(job):
            break
    Job.objects.filter(state=JobState.DONE, finished_at__lt=now - KEEP_DONE_FOR).delete()
