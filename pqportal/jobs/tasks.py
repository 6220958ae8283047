from celery import Task, shared_task

from pqportal.jobs import runner, sweeper
from pqportal.jobs.models import Pulse


@shared_task(name="jobs.run", bind=True)
def run(task: Task, job_id: int) -> None:
    runner.run(job_id, task.request.hostname or "")


@shared_task(name="jobs.sweep")
def sweep() -> None:
    Pulse.note(Pulse.TICK)
    sweeper.sweep()
