"""A grid to readings: header, rows, times and numbers."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from meters.readers.channels import sort_key
from meters.readers.joining import differ
from meters.readers.names.columns import recognise
from meters.readers.part import NoTableError, Part, counted, quoted
from meters.readers.recording import Floats, Recording, Times
from meters.readers.result import Ignored, ReadError, ReadOptions
from meters.readers.tables.cells import tidy
from meters.readers.tables.grid import Body, Grid
from meters.readers.tables.header import Header, find_header
from meters.readers.tables.values import read_channels
from meters.readers.times.axis import read_axes
from meters.readers.times.rows import Rows
from meters.readers.times.stamps import is_readable


def read_table(grid: Grid, options: ReadOptions, info_rows: Sequence[list[str]] = ()) -> Part:
    """Read the table in a grid. ``info_rows`` describe the recording from elsewhere in the file."""
    header = find_header(grid)
    part = Part([], place=grid.place)
    for index, reason in sorted(header.recognised.reasons.items()):
        part.ignored.append(Ignored(header.names[index], reason, grid.place))
    flags = [each.index for each in header.recognised.columns if each.channel.quantity == "flag"]
    numbers = [each.index for each in header.recognised.columns if each.index not in flags]
    body = grid.body(header.first, len(header.names), [*header.time.indexes, *flags], numbers)

    stamps = header.time.texts(body.cells)
    kept = _reading_rows(grid, header, body, next(iter(stamps.values())), numbers, part)
    body = body.take(kept)
    rows = Rows(part, kept + header.first, grid.row_name)

    described = [*grid.head[: header.rows[0]], *info_rows]
    stamps = {edge: texts.gather(kept) for edge, texts in stamps.items()}
    axes = read_axes(stamps, header.time.zone, described, rows, options, native=header.is_native)
    channels = read_channels(header.recognised.columns, body, rows)
    for interval_s, time, taken in axes:
        stream = _stream(interval_s, time, taken, channels, rows)
        if set(stream.channels) - {"flag"}:
            part.streams.append(stream)
    if not part.streams:
        raise NoTableError(
            f"{grid.place}: the measurement columns hold no data that can be used. "
            f"{' '.join(each.removeprefix(f'{grid.place}: ') for each in part.warnings[-2:])} "
            "Export a period that holds readings, with units.".replace("  ", " ")
        )
    return part


def _reading_rows(
    grid: Grid, header: Header, body: Body, stamps: pl.Series, numbers: list[int], part: Part
) -> np.ndarray:
    """The rows that are readings: not blank rows, repeated headers, totals, or a line that was cut short."""

    def name(row: int) -> str:
        return grid.row_name(header.first + int(row))

    readable = is_readable(stamps).to_numpy(writable=True)
    if body.cut is not None and (readable[body.cut] or (stamps[body.cut] or "")[:1].isdigit()):
        part.warn(f"the last line ({name(body.cut)}) is incomplete, and was left out.")
        readable[body.cut] = False
    others = np.flatnonzero(~readable)
    others = others[others != body.cut]
    if others.size:
        rest = body.take(others)
        texts = {index: rest.cells[index].cast(pl.String) for index in numbers}
        texts |= {index: texts[index].fill_null(each.cast(pl.String)) for index, each in rest.typed.items()}
        frame = pl.DataFrame({str(index): each for index, each in texts.items()})
        _refuse_other_header(grid, header, frame, others, numbers)
        numeric = frame.select(
            pl.any_horizontal(pl.all().str.contains(r"^[\s\"']*[-+]?\d[\d.,\se+-]*\D{0,5}$"))
        )
        stampless = others[numeric.to_series().fill_null(False).to_numpy()]
        for row in stampless[stamps.gather(stampless).str.contains(r"^\W*\d").fill_null(False).to_numpy()][
            :1
        ]:
            raise ReadError(
                f"{grid.place}, {name(row)}: {quoted(stamps[int(row)])} is not a date with a time. "
                "Correct or delete the row; write times as 2026-01-07 09:10."
            )
        if stampless.size:
            part.warn(
                f"left out {counted(stampless.size, 'row')} with numbers but no time, "
                f"first {name(stampless[0])}."
            )
    for row in body.long[readable[body.long]][:1]:
        raise ReadError(
            f"{grid.place}, {name(row)}: the row has more values than the header has names, so its columns "
            "cannot be told apart. If decimal commas are the cause, export with semicolons between columns."
        )
    short = body.short[readable[body.short]]
    if 0 < short.size <= max(1, readable.sum() // 20):
        # A program that leaves off empty cells does so often. A rare short row has lost a cell, or its end.
        readable[short] = False
        part.warn(f"left out {counted(short.size, 'incomplete row')}, first {name(short[0])}.")
    elif short.size:
        part.warn(
            f"{counted(short.size, 'row')} had fewer cells than the header, first {name(short[0])}. "
            "The last columns were taken as missing there."
        )
    if not readable.any():
        raise NoTableError(f"{grid.place}: there are no data rows. Export a period that holds readings.")
    return np.flatnonzero(readable)


def _refuse_other_header(
    grid: Grid, header: Header, frame: pl.DataFrame, rows: np.ndarray, numbers: list[int]
) -> None:
    """A header may be repeated, but other names would put the rows below them in the wrong channels."""
    own = [dict(enumerate(grid.head[row])) for row in header.rows]
    preamble = [dict(enumerate(cells)) for cells in grid.head[: header.rows[0]]]
    known = {tuple(cells.get(index, "").lower() for index in numbers) for cells in own + preamble}
    worded = frame.select(pl.any_horizontal(pl.all().str.contains(r"^\W*\pL"))).to_series().fill_null(False)
    for row, cells in zip(rows[worded.to_numpy()], frame.filter(worded).iter_rows(), strict=True):
        names = [tidy(cell or "") for cell in cells]
        key = tuple(name.lower() for name in names)
        if key not in known and recognise(dict(enumerate(names))).columns:
            raise ReadError(
                f"{grid.place}, {grid.row_name(header.first + int(row))}: a second header with other columns "
                "or units starts here. Save each table as a file of its own, and give them together."
            )
        known.add(key)


def _stream(
    interval_s: float, time: Times, taken: np.ndarray, channels: dict[str, Floats], rows: Rows
) -> Recording:
    """The rows ``taken``, whose times ascend, with each interval once."""
    is_first = np.r_[True, time[1:] != time[:-1]]
    repeats = np.flatnonzero(~is_first)
    starts, group = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    as_given = np.array_equal(taken, np.arange(len(rows.numbers)))
    kept = {}
    for name in sorted(channels, key=sort_key):
        values = channels[name] if as_given else channels[name][taken]
        if repeats.size:
            merged = np.fmax.reduceat(values, starts)
            for at in np.flatnonzero(differ(merged[group], values))[: name != "flag"]:
                other = np.flatnonzero((group == group[at]) & (values == merged[group[at]]))[0]
                first, second = sorted((at, other))
                raise rows.error(
                    taken[second],
                    f"the time of {rows.name(taken[first])} appears twice with conflicting values: {name} is "
                    f"{values[first]:g} and {values[second]:g}. Delete the wrong row. If the table holds "
                    "several meters or one row for each phase, export one column for each quantity.",
                )
            values = merged
        if not (np.isnan(values[0]) and np.isnan(values).all()):
            kept[name] = values
    if repeats.size:
        rows.part.warn(
            f"left out {counted(repeats.size, 'repeated row')}, first {rows.name(taken[repeats[0]])}."
        )
    return Recording(time[is_first], interval_s, kept)
