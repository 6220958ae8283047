from celery import shared_task

from meters.bulk.files import watching
from meters.bulk.sheets import importing
from pqportal.jobs.registry import job

job("bulk.import_sheet")(importing.import_confirmed)
poll_folder = shared_task(name="bulk.poll_folder")(watching.poll_unless_busy)
