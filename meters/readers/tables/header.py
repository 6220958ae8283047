"""Finding the table in a grid: where its readings start, and what its columns are called."""

from dataclasses import dataclass

from meters.readers.kinds import EXPORT_CURE
from meters.readers.limits import MAX_HEAD_ROWS
from meters.readers.names import vocabulary as v
from meters.readers.names.columns import Recognised, recognise
from meters.readers.names.units import parse_unit
from meters.readers.names.words import is_known, plain, split_name
from meters.readers.part import NoTableError, listed, quoted
from meters.readers.result import ReadError
from meters.readers.tables.cells import is_number, is_stamp
from meters.readers.tables.grid import Grid
from meters.readers.times.axis import waveform_error
from meters.readers.times.columns import TimeColumns, find_time_columns, time_words

_MOST_HEADER_ROWS = 8
_MOST_TRIES = 40
_CELLS_TO_LOOK_AT = 40
_ROW_LABELS = {"", "unit", "units", "phase", "channel", "quantity", "name", "type", "statistic", "einheit"}


@dataclass
class Header:
    # The rows of the grid that hold the names, and the first row below them.
    rows: list[int]
    first: int
    names: list[str]
    time: TimeColumns
    recognised: Recognised

    @property
    def measures(self) -> bool:
        return any(column.channel.quantity != "flag" for column in self.recognised.columns)

    @property
    def is_native(self) -> bool:
        stamps = [plain(self.names[index]).split()[:1] for index in self.time.indexes]
        return ["time"] in stamps and all(column.native for column in self.recognised.columns)


def find_header(grid: Grid) -> Header:
    """The first header with a time and a measurement over more than one row of readings."""
    filled = [row for row, cells in enumerate(grid.head) if any(cells)]
    readings = {row for row in filled if _is_reading(grid.head[row])}
    starts = [at for at in range(1, len(filled)) if filled[at] in readings and filled[at - 1] not in readings]
    tried = []
    for at in starts[:_MOST_TRIES]:
        above = [row for row in filled[max(0, at - _MOST_HEADER_ROWS) : at] if row not in readings]
        sample = [grid.head[row] for row in filled[at : at + 30] if row in readings]
        header = _header(grid, above, filled[at], sample)
        if header.time and header.measures and readings.issuperset(filled[at : at + 2]):
            return header
        tried.append(header)
    best = max(tried, key=lambda each: (len(each.recognised.columns), bool(each.time)), default=None)
    if best and best.time and best.measures:
        return best
    raise _why_not(grid, best, filled)


def is_information(grid: Grid) -> bool:
    """Whether a sheet describes the recording, and is no list of readings or events."""
    return sum(any(map(is_stamp, cells[:4])) for cells in grid.head) < 10


def _is_reading(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell][:_CELLS_TO_LOOK_AT]
    numbers = sum(map(is_number, filled))
    return any(map(is_stamp, filled)) or (numbers > 1 and 3 * numbers > len(filled))


def _header(grid: Grid, above: list[int], first: int, sample: list[list[str]]) -> Header:
    def merit(row: int) -> tuple[bool, int, int]:
        cells = [cell for cell in grid.head[row] if cell]
        timed = any(time_words(cell) and len(cell) < 50 for cell in cells[:_CELLS_TO_LOOK_AT])
        return timed and any(map(_is_heading, cells)), len(set(cells)), row

    main = max(above, key=merit)
    rows = [row for row in above if row == main or (row > main and any(map(_is_heading, grid.head[row])))]
    label = next(index for index, cell in enumerate(sample[0]) if cell)
    for row in reversed([row for row in above if row < main]):
        cells = grid.head[row]
        corner = plain(cells[label]).strip(": ") if label < len(cells) else ""
        titled = corner in _ROW_LABELS or (corner in v.TIME_WORDS and not any(map(is_number, cells)))
        if not titled or not any(map(_is_heading, cells[label + 1 :])):
            break
        rows.insert(0, row)
    names = _merge([grid.head[row] for row in rows])
    time = find_time_columns(names, sample)
    others = {index: name for index, name in enumerate(names) if name and index not in time.indexes}
    return Header(rows, first, names, time, recognise(others, grid.title))


def _is_heading(cell: str) -> bool:
    """Whether a cell says something about a column, so that its row belongs to the header."""
    words, units = split_name(cell)
    if parse_unit(cell) or any(word in v.REFUSED for word in words):
        return True
    return bool(words or units) and all(map(is_known, words)) and not is_number(cell)


def _merge(rows: list[list[str]]) -> list[str]:
    """One name for each column, from several header rows. A merged cell heads all the columns under it."""
    width = max(map(len, rows))
    names = [""] * width
    for row in reversed(rows):
        cells = row + [""] * (width - len(row))
        if len(rows) > 1 and _is_unit_row(cells):
            cells = [f"[{cell.strip('[]()')}]" if parse_unit(cell) else cell for cell in cells]
        heading = ""
        under: set[str] = set()
        for index, cell in enumerate(cells):
            below = names[index]
            if cell or not below or below in under or below.startswith("["):
                heading, under = cell, set()
            under.add(below)
            if heading != below:
                names[index] = f"{heading} {below}".strip()
            if time_words(heading) and not _is_heading(heading):
                heading = ""
    return names


def _is_unit_row(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell and cell != "-" and not time_words(cell)]
    return "B" not in filled and 2 * sum(parse_unit(cell) is not None for cell in filled) >= len(filled)


def _why_not(grid: Grid, best: Header | None, filled: list[int]) -> ReadError:
    if best is None:
        if not filled:
            return NoTableError(f"{grid.place}: the table is empty. {EXPORT_CURE}")
        if _is_reading(grid.head[filled[0]]):
            return NoTableError(
                f"{grid.place}, {grid.row_name(filled[0])}: the readings have no header above them. "
                "Add a row of column names, such as time, U_L1, I_L1."
            )
        if any(recognise(dict(enumerate(grid.head[row]))).columns for row in filled[-_MOST_HEADER_ROWS:]):
            return NoTableError(
                f"{grid.place}: there is a header but no data rows with a time. "
                "Export a period that holds readings."
            )
        return NoTableError(
            f"{grid.place}: no table of readings was recognised in the first {MAX_HEAD_ROWS} rows. "
            f"{EXPORT_CURE}"
        )
    where = f"{grid.place}, {grid.row_name(best.rows[0])}"
    if best.measures:
        if any(plain(name).replace(" ", "_") in ("time_s", "t") for name in best.names):
            return waveform_error(where)
        for index, name in enumerate(best.names):
            if time_words(name) and (cell := "".join(grid.head[best.first][index : index + 1])):
                return NoTableError(
                    f"{grid.place}, {grid.row_name(best.first)}: {quoted(cell)} in the time column "
                    f"{quoted(name)} is not a date with a time. Write times as 2026-01-07 09:10."
                )
        return NoTableError(
            f"{where}: there is no time column. Add one named time, with the date and time at which each "
            "interval ends."
        )
    if any(plain(name) in v.LONG_LAYOUT_WORDS for name in best.names):
        return NoTableError(
            f"{where}: the table has one row for each value (the long layout), which is not supported. "
            "Export it with one column for each quantity."
        )
    reasons = [f"{quoted(best.names[i])} ({reason})" for i, reason in best.recognised.reasons.items()]
    return NoTableError(
        f"{where}: no measurement was recognised among the columns {listed(reasons)}. "
        "Rename them in the native way, such as U_L1, I_L1, P_L1 or U_L1_h5."
    )
