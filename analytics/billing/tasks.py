from datetime import datetime, timedelta

from celery import shared_task

from analytics.billing.services import rechecking, runs, trials
from meters.models import Meter
from pqportal.jobs.models import Job
from pqportal.jobs.registry import job

_LONG = timedelta(hours=6)

job("billing.draft", on_failure=runs.note_failure, on_retry=runs.note_retry)(runs.draft_items)
job("billing.issue", time_limit=_LONG)(runs.issue_drafts)
job("billing.try", time_limit=_LONG)(trials.work_out)
run_when_due = shared_task(name="billing.run_when_due")(runs.run_when_due)


@job("billing.recheck")
def recheck(job: Job, meter_id: int, start: str) -> None:
    rechecking.recheck(Meter, Meter.objects.get(pk=meter_id), datetime.fromisoformat(start), None)
