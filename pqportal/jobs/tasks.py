from celery import shared_task

from pqportal.jobs import runner, sweeper

run = shared_task(name="jobs.run")(runner.run)
sweep = shared_task(name="jobs.sweep")(sweeper.sweep)
