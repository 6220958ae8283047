"""A worker's side of an upload: read it, store it, and have it analysed."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.files.storage import default_storage
from django.db import transaction
from django.utils.translation import gettext as _

from meters.models import Meter, Original, Upload, UploadState
from meters.readers import ReadError, ReadOptions, ReadResult, Source, read_files
from meters.services.reporting import describe_changes, describe_reading
from meters.signals import readings_changed, upload_finished
from meters.store import changing
from pqportal.jobs.models import Job
from pqportal.jobs.queue import report_progress
from pqportal.jobs.registry import JobError
from pqportal.web.periods import YEARS

_WAITING = (UploadState.QUEUED, UploadState.RUNNING)


def import_upload(job: Job, upload_id: int) -> None:
    """A second run skips what the first one finished."""
    waiting = Upload.objects.filter(pk=upload_id, state__in=_WAITING)
    if not waiting.update(state=UploadState.RUNNING):
        return
    upload = Upload.objects.select_related("meter").get(pk=upload_id)
    if not upload.is_stored:
        originals = _new_originals(upload)
        if not originals:
            message = _("These very files were uploaded for this meter before, so nothing was changed.")
            waiting.update(state=UploadState.DUPLICATE, message=message)
            return
        report_progress(job, 10, _("Reading the files"))
        options = read_options(upload.meter)
        result = _read(originals, options)
        report_progress(job, 40, _("Storing the readings"))
        _store(upload, result, options)
    report_progress(job, 60, _("Analysing"))
    upload = Upload.objects.select_related("meter").get(pk=upload_id)
    readings_changed.send(Meter, meter=upload.meter, start=upload.first_reading, end=upload.last_reading)
    _finish(upload_id, UploadState.DONE)


def note_failure(job: Job) -> None:
    _finish(job.arguments["upload_id"], UploadState.FAILED, job.error)


@transaction.atomic
def _finish(upload_id: int, state: UploadState, message: str = "") -> None:
    if Upload.objects.filter(pk=upload_id, state__in=_WAITING).update(state=state, message=message):
        upload_finished.send(Upload, upload=Upload.objects.get(pk=upload_id))


def note_retry(job: Job) -> None:
    failed = Upload.objects.filter(pk=job.arguments["upload_id"], state=UploadState.FAILED)
    failed.update(state=UploadState.QUEUED, message="")


def read_options(meter: Meter) -> ReadOptions:
    """With VT ratios that changed over time, the voltage to expect in a file is not known beforehand."""
    ratios = set(meter.site_data.values_list("vt_ratio", flat=True)) or {1.0}
    kv = meter.kv / ratios.pop() if len(ratios) == 1 else None
    return ReadOptions(meter.timezone, kv, meter.frequency_hz, meter.exports)


def _new_originals(upload: Upload) -> list[Original]:
    """Mark the files that the meter already holds, and return the others."""
    held = Original.objects.filter(upload__meter=upload.meter, upload__is_stored=True, repeats=None)
    originals = list(upload.originals.all())
    for original in originals:
        earlier = held.filter(sha256=original.sha256).first()
        original.repeats = earlier.upload if earlier else None
        original.save(update_fields=["repeats"])
    return [original for original in originals if original.repeats is None]


def _read(originals: Sequence[Original], options: ReadOptions) -> ReadResult:
    try:
        with _on_disk(originals) as sources:
            result = read_files(sources, options)
    except ReadError as error:
        raise JobError(str(error)) from error
    if any(moment.year not in YEARS for stream in result.streams for moment in (stream.start, stream.end)):
        raise JobError(
            _("The file's dates are centuries away. Check its time column and the instrument's clock.")
        )
    return result


def _store(upload: Upload, result: ReadResult, options: ReadOptions) -> None:
    report = describe_reading(upload, result, options)
    with changing.layers_of(upload, result.streams) as layers, transaction.atomic():
        Meter.objects.lock(upload.meter)
        unstored = Upload.objects.filter(pk=upload.pk, is_stored=False, state=UploadState.RUNNING)
        if unstored.exists():
            unstored.update(
                is_stored=True,
                first_reading=min(stream.start for stream in result.streams),
                last_reading=max(stream.end for stream in result.streams),
                report=report | {"changes": describe_changes(changing.add(upload, layers))},
            )


@contextmanager
def _on_disk(originals: Sequence[Original]) -> Iterator[list[Source]]:
    """Readers need local files, which a remote storage does not have."""
    with TemporaryDirectory(prefix="pqportal-") as folder:
        sources = []
        for original in originals:
            try:
                path = Path(default_storage.path(original.path))
            except NotImplementedError:
                path = Path(folder) / str(original.pk)
                with default_storage.open(original.path) as stored, path.open("wb") as copy:
                    shutil.copyfileobj(stored, copy)
            sources.append(Source(path, original.name))
        yield sources
