"""The import command's paths as the uploads to make."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from django.utils.translation import gettext as _

from meters.bulk.files.finding import (
    Found,
    Listing,
    Record,
    list_folder,
    other_halves,
    records,
    shown,
    unreadable,
)
from meters.models import Meter


@dataclass(frozen=True)
class Batch:
    meter: Meter
    records: list[Record]

    def __str__(self) -> str:
        first, *others = (found.path for record in self.records for found in record)
        return shown(first) + (f" (+{len(others)})" if others else "")


@dataclass
class Load:
    batches: list[Batch] = field(default_factory=list)
    problems: dict[Path, str] = field(default_factory=dict)
    passed_over: list[Path] = field(default_factory=list)


def gather(paths: Sequence[Path], meter: Meter | None, *, together: bool, leave_out: Path | None) -> Load:
    """Without a meter, each path is a folder with a subfolder for each serial."""
    load = Load()
    files: dict[Meter, dict[Path, Found]] = {}
    left_out = leave_out and leave_out.resolve()

    def files_of(listing: Listing) -> list[Found]:
        load.problems |= listing.problems
        load.passed_over += listing.passed_over
        return [found for found in listing.files if found.path.resolve() != left_out]

    def add(owner: Meter, found_files: list[Found]) -> None:
        files.setdefault(owner, {}).update({found.path.resolve(): found for found in found_files})

    for path in paths:
        if meter:
            add(meter, files_of(list_folder(path, deep=True) if path.is_dir() else _named(path)))
            continue
        top = list_folder(path, deep=False)
        for found in files_of(top):
            load.problems[found.path] = _(
                "It belongs to no meter. Move it to a subfolder named after the serial, or give --meter."
            )
        for folder in top.folders:
            inside = files_of(list_folder(folder, deep=True))
            if owner := Meter.objects.filter(serial=shown(folder.name)).first():
                add(owner, inside)
            elif inside:
                problem = _("No meter has the serial “%(serial)s”. Create the meter, or rename the folder.")
                load.problems[folder] = problem % {"serial": shown(folder.name)}
    queues = [_batches(owner, records(found.values()), together) for owner, found in files.items() if found]
    # A meter's uploads run one at a time, so meters take turns to keep every worker busy.
    load.batches = [batch for turn in zip_longest(*queues) for batch in turn if batch]
    return load


def _batches(meter: Meter, all_records: list[Record], together: bool) -> list[Batch]:
    return [Batch(meter, all_records)] if together else [Batch(meter, [record]) for record in all_records]


def _named(path: Path) -> Listing:
    """A file that is asked for by name is taken whatever its name, also through a link."""
    try:
        if path.is_file():
            return Listing(files=[Found.at(path), *other_halves(path)])
    except OSError as error:
        return Listing(problems={path: unreadable(error)})
    return Listing(problems={path: _("It is neither a file nor a folder.")})
