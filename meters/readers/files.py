"""Reading the files of one recording."""

import stat
from collections.abc import Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from polars.exceptions import PanicException, PolarsError

from meters.readers import limits
from meters.readers.joining import join
from meters.readers.kinds import EXPORT_CURE, kind_of
from meters.readers.part import NoTableError, NoTrendError, Part, quoted
from meters.readers.physics import check_units
from meters.readers.result import Ignored, ReadError, ReadOptions, ReadResult, Source
from meters.readers.tables.delimited import TextGrid
from meters.readers.tables.header import is_information
from meters.readers.tables.table import read_table
from meters.readers.tables.workbook import open_sheets

_UNKNOWN_SITE = ReadOptions()


def read_files(sources: Sequence[Source], options: ReadOptions = _UNKNOWN_SITE) -> ReadResult:
    """Read tables and workbooks as one recording, or raise a ReadError that says what to do about them."""
    if not sources:
        raise ReadError("No file was given. Choose at least one CSV file or workbook.")
    _check_timezone(options.timezone)
    parts = [_read_file(source, options) for source in sources]
    whole = join(parts, ", ".join(dict.fromkeys(source.name for source in sources)))
    if len(parts) > 1:
        # Power in one file can only now be held against voltage and current in another.
        check_units(whole, options)
    warnings, ignored = dict.fromkeys(whole.warnings), dict.fromkeys(whole.ignored)
    return ReadResult(whole.streams, whole.columns, list(ignored), list(warnings))


def _check_timezone(name: str | None) -> None:
    try:
        if name:
            ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise ReadError(
            f"The site's time zone {quoted(name or '')} is not known. Use a name such as Europe/Ljubljana."
        ) from error


def _read_file(source: Source, options: ReadOptions) -> Part:
    try:
        data = _load(source)
        kind = kind_of(data, source.name)
        if kind == "text":
            part = read_table(TextGrid(data, source.name), options)
        else:
            part = _read_workbook(data, kind, source.name, options)
    except MemoryError as error:
        raise ReadError(f"{source.name}: too large for the memory. Export shorter periods.") from error
    except (PolarsError, PanicException) as error:
        raise ReadError(
            f"{source.name}: the table is damaged ({quoted(str(error))}). {EXPORT_CURE}"
        ) from error
    check_units(part, options)
    return part


def _load(source: Source) -> bytes:
    try:
        status = source.path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ReadError(f"{source.name}: this is a folder or a device, not a file. Give the files in it.")
        if status.st_size > limits.MAX_FILE_BYTES:
            raise ReadError(
                f"{source.name}: the file is larger than the limit of {limits.MAX_FILE_BYTES >> 20:,} MiB. "
                "Export shorter periods, one to a file."
            )
        return source.path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ReadError(
            f"{source.name}: the file cannot be opened ({cause}). Check its path and its permissions."
        ) from error


def _read_workbook(data: bytes, kind: str, name: str, options: ReadOptions) -> Part:
    parts: list[Part] = []
    skipped: dict[str, NoTableError] = {}
    sheets = open_sheets(data, kind, name)
    info_rows = [row for sheet in sheets if is_information(sheet) for row in sheet.head]
    for sheet in sheets:
        try:
            parts.append(read_table(sheet, options, info_rows))
        except NoTableError as error:
            skipped[sheet.title] = error
    if not parts:
        empty = ReadError(f"{name}: the workbook is empty. {EXPORT_CURE}")
        raise max(skipped.values(), key=lambda error: isinstance(error, NoTrendError), default=empty)
    whole = join(parts, name)
    for title, reason in skipped.items():
        whole.ignored.append(Ignored(title, "a sheet with no trend that is recognised", name))
        if isinstance(reason, NoTrendError):
            whole.warnings.append(f"{reason} The sheet was left out.")
    return whole
