"""The recognised columns to channels in base units."""

from dataclasses import replace

import numpy as np

from meters.readers.impossible import Removals, without_impossible, without_sentinels
from meters.readers.joining import differ
from meters.readers.names.columns import Column, with_unit
from meters.readers.names.meaning import UnclearNameError
from meters.readers.part import Part, counted, listed, quoted
from meters.readers.recording import Floats
from meters.readers.result import Ignored, ReadError
from meters.readers.tables.grid import Body
from meters.readers.tables.numbers import AmbiguousNumberError, Numbers, parse_columns, parse_flags
from meters.readers.tables.unitless import settle_unitless
from meters.readers.times.rows import Rows


def read_channels(columns: list[Column], body: Body, rows: Rows) -> dict[str, Floats]:
    """Each channel's values, row by row. Fills in the part's columns and scales, and what was left out."""
    part, removals = rows.part, Removals()
    flags = [column for column in columns if column.channel.quantity == "flag"]
    measured = {column.index: column for column in columns if column.channel.quantity != "flag"}
    try:
        parsed = parse_columns(body, measured)
    except AmbiguousNumberError as error:
        raise rows.error(
            error.row,
            f"{quoted(error.cell)} in the column {quoted(measured[error.column].name)} is ambiguous: its "
            "mark may be a decimal mark or may group thousands. Export without grouping, and with one "
            "decimal mark.",
        ) from error
    _report_unreadable(measured, parsed, body, rows)

    read = []
    for index, numbers in parsed.items():
        try:
            read.append(_in_base_units(measured[index], numbers, removals))
        except UnclearNameError as error:
            part.ignored.append(Ignored(measured[index].name, str(error), part.place))
    channels = {}
    chosen = _one_for_each_channel(settle_unitless(read, part), part)
    for name, (column, values) in chosen.items():
        has_angle = f"{name.removesuffix('_pct')}_deg" in chosen
        channels[name] = without_impossible(column.channel, values, removals, has_angle=has_angle)
        part.columns[name] = column.name
        if column.unit:
            part.scales[name] = column.unit.scale
    if flags:
        channels["flag"] = np.fmax.reduce([parse_flags(body.cells[column.index]) for column in flags])
        part.columns["flag"] = flags[0].name
    if assumed := [quoted(column.name) for column, _ in chosen.values() if column.phase_assumed]:
        part.warn(f"no phase is named in {listed(assumed)}, so the table was read as the single phase L1.")
    removals.report(rows)
    return channels


def _report_unreadable(
    columns: dict[int, Column], parsed: dict[int, Numbers], body: Body, rows: Rows
) -> None:
    faulty = {index: each.unreadable for index, each in parsed.items() if each.unreadable.size}
    if faulty:
        index = min(faulty, key=lambda each: faulty[each][0])
        row = int(faulty[index][0])
        rows.part.warn(
            f"{counted(sum(map(len, faulty.values())), 'cell')} held no number and counted as missing, first "
            f"{quoted(body.cells[index][row])} in {rows.name(row)}, column {quoted(columns[index].name)}."
        )


def _in_base_units(column: Column, numbers: Numbers, removals: Removals) -> tuple[Column, Floats]:
    values = without_sentinels(column.channel, numbers.values, removals)
    if np.isnan(values[0]) and np.isnan(values).all():
        raise UnclearNameError("the column holds no values")
    if numbers.unit and numbers.scales is not None:
        # A cell's own unit outranks the header's.
        unit = column.unit or numbers.unit
        values = values * np.where(np.isnan(numbers.scales), unit.scale, numbers.scales)
        column = replace(column, channel=with_unit(column.channel, numbers.unit), unit=unit)
    elif column.unit and column.unit.scale != 1:
        values = values * column.unit.scale
    if column.unit and column.unit.base == "%" and not column.channel.unit:
        values = values / 100
    return column, values


def _one_for_each_channel(read: list[tuple[Column, Floats]], part: Part) -> dict[str, tuple[Column, Floats]]:
    chosen: dict[str, tuple[Column, Floats]] = {}
    rivals = []
    for column, values in sorted(read, key=lambda each: each[0].rank, reverse=True):
        name = column.channel.name
        first, kept = chosen.setdefault(name, (column, values))
        if first is column:
            continue
        part.ignored.append(Ignored(column.name, f"{name} is read from {quoted(first.name)}", part.place))
        if name != "f" and differ(kept, values).any():
            if first.name.lower() == column.name.lower():
                raise ReadError(
                    f"{part.place}, columns {first.index + 1} and {column.index + 1}: the name "
                    f"{quoted(column.name)} appears twice, over different values. Rename or delete one."
                )
            rivals.append(f"{quoted(first.name)} and not {quoted(column.name)}")
    if rivals:
        part.warn(
            f"several columns give the same channel with different values. Read {listed(rivals, 3)}. "
            "Delete the columns that you do not want."
        )
    return chosen
