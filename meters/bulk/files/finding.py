"""Which files in a folder are readings, and which of them belong together."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from django.utils.translation import gettext as _

_TEMPORARY = re.compile(
    r"^[.~]|^#.*#$|~$|^(?:thumbs\.db|desktop\.ini|__macosx|@eadir|lost\+found|\$recycle\.bin)$"
    r"|\.(?:tmp|temp|part|partial|filepart|crdownload|download|uploading|incomplete|swp|lock|lck)$",
    re.IGNORECASE,
)
_COMTRADE = re.compile(r"(.+)\.(cfg|dat|hdr|inf)(?:\.gz)?", re.IGNORECASE | re.DOTALL)
# A COMTRADE data file opens with the number of its first sample, in binary or as text.
_SAMPLES = re.compile(rb"[\x00\x01]\x00{3}|\s*\d+\s*,[-+\d\s,.eE]*(?:\n|\Z)|\x1f\x8b")


@dataclass(frozen=True)
class Found:
    """A file as it was when it was seen."""

    path: Path
    size_bytes: int
    modified_ns: int
    # Also moves when a writer puts the time of modification back, or the permissions are mended.
    changed_ns: int

    @classmethod
    def at(cls, path: Path) -> "Found":
        status = path.stat()
        return cls(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)

    @property
    def name(self) -> str:
        return shown(self.path.name)

    @property
    def signature(self) -> str:
        return f"{self.size_bytes} {self.modified_ns} {self.changed_ns}"


# The files that make one recording: a single file, or the parts of a COMTRADE record.
Record = list[Found]


@dataclass
class Listing:
    files: list[Found] = field(default_factory=list)
    folders: list[Path] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)
    problems: dict[Path, str] = field(default_factory=dict)


def shown(path: Path | str) -> str:
    """A name that is safe to print and to store, whatever its bytes."""
    text = os.fsencode(path).decode(errors="replace")
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def unreadable(error: OSError) -> str:
    return _("It cannot be read (%(cause)s). Check that it is there, and its permissions.") % {
        "cause": error.strerror or error
    }


def list_folder(folder: Path, *, deep: bool) -> Listing:
    """In the order of their names, without hidden, temporary and partial files, links and devices."""
    listing, pending = Listing(), [folder]
    while pending:
        current = pending.pop()
        try:
            with os.scandir(current) as entries:
                for entry in entries:
                    _note(entry, listing, pending if deep else listing.folders)
        except OSError as error:
            listing.problems[current] = unreadable(error)
    listing.files.sort(key=lambda found: _naturally(found.path))
    listing.folders.sort(key=_naturally)
    return listing


def records(files: Iterable[Found]) -> list[Record]:
    groups: dict[tuple[Path, str], Record] = {}
    for found in files:
        part = _COMTRADE.fullmatch(found.path.name)
        groups.setdefault((found.path.parent, part[1].casefold()) if part else (found.path, ""), []).append(
            found
        )
    return list(groups.values())


def lacks_half(record: Record) -> bool:
    """Whether the names are those of a COMTRADE record without its ``.cfg`` or its ``.dat``."""
    parts = _parts(record)
    return bool(parts) and not parts >= {"cfg", "dat"}


def other_halves(path: Path) -> list[Found]:
    """The ``.dat`` beside a ``.cfg``, or the other way round."""
    other = {".cfg": ".dat", ".dat": ".cfg"}.get(path.suffix.lower())
    beside = (path.with_suffix(suffix) for suffix in ((other, other.upper()) if other else ()))
    return [Found.at(each) for each in beside if each.is_file()][:1]


def may_be_a_table(record: Record) -> bool:
    """Some instruments name their tables ``.dat`` too."""
    if len(record) > 1 or _parts(record) != {"dat"}:
        return False
    with record[0].path.open("rb") as file:
        return not _SAMPLES.match(file.read(4096))


def _parts(record: Record) -> set[str]:
    return {part[2].lower() for found in record if (part := _COMTRADE.fullmatch(found.path.name))}


def _note(entry: os.DirEntry[str], listing: Listing, folders: list[Path]) -> None:
    path = Path(entry.path)
    try:
        if _TEMPORARY.search(entry.name):
            listing.passed_over.append(path)
        elif entry.is_dir(follow_symlinks=False):
            folders.append(path)
        elif entry.is_file(follow_symlinks=False):
            listing.files.append(Found.at(path))
        else:
            listing.passed_over.append(path)
    except FileNotFoundError:
        return
    except OSError as error:
        listing.problems[path] = unreadable(error)


def _naturally(path: Path) -> list[str | int]:
    """Puts day-2 before day-10."""
    pieces = re.split(r"([0-9]+)", str(path))
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)]
