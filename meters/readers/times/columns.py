"""Which columns hold the time, going by both their names and their cells."""

import re
from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from meters.readers.names.vocabulary import QUALIFIERS, QUANTITIES, TIME_WORDS
from meters.readers.names.words import plain, split_name
from meters.readers.times.patterns import ZONE, stamp_kind
from meters.readers.times.zones import zone_in

_MOST_COLUMNS = 60
# Spreadsheet serial dates from 1982 to 2100, and Unix times from 1995 to 2100.
_SERIALS = (30_000, 73_000)
_EPOCH_S = (8e8, 4.1e9)
_SERIAL_OF_1970 = 25_569


@dataclass(frozen=True)
class _Found:
    index: int
    # "full", "date", "clock" or "zone".
    kind: str
    # "start", "end", or empty when the name does not say.
    edge: str
    numeric: bool


@dataclass
class TimeColumns:
    # For each edge that the table gives, the columns that make up its stamp.
    edges: dict[str, list[_Found]] = field(default_factory=dict)
    # The time zone in the column's name.
    zone: str | None = None

    def __bool__(self) -> bool:
        return bool(self.edges)

    @property
    def indexes(self) -> list[int]:
        return sorted({each.index for columns in self.edges.values() for each in columns})

    def texts(self, cells: dict[int, pl.Series]) -> dict[str, pl.Series]:
        """Each edge's stamps, as one tidy text in lower case."""
        stamps = {}
        for edge, columns in self.edges.items():
            pieces = [pl.lit(_text(cells[each.index], each)) for each in columns]
            joined = pl.concat_str(pieces, separator=" ", ignore_nulls=True)
            # A date whose time of day is left empty is no stamp, rather than midnight.
            timed = pieces[1] != "" if columns[1:] and columns[1].kind == "clock" else pl.lit(True)
            stamps[edge] = pl.select(pl.when(timed).then(joined.str.strip_chars())).to_series()
        return stamps


def time_words(name: str) -> set[str]:
    """What the words of a name say about time: any of time, start, end, zone and other."""
    words = re.findall(r"[a-z]+", plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100])))
    pieces = [re.sub(r"(?<=...)s?(zeit|time|date|datum)$", r" \1", word).split() for word in words]
    found = {
        TIME_WORDS[word] for word in (*words, *(p for each in pieces for p in each)) if word in TIME_WORDS
    }
    return found if found - {"other"} else set()


def find_time_columns(names: list[str], sample: list[list[str]]) -> TimeColumns:
    found: list[_Found] = []
    for index in [*range(len(names))[:_MOST_COLUMNS], *range(len(names))[_MOST_COLUMNS:][-3:]]:
        cells = [row[index] for row in sample if index < len(row) and row[index]]
        words = time_words(names[index])
        # Without this, 63500 under "Phase to neutral voltage" would pass for a serial date.
        measures = any(word in QUANTITIES or word in QUALIFIERS for word in split_name(names[index])[0])
        column = _classify(index, cells, words, found) if cells and "other" not in words else None
        if column and not (column.numeric and measures):
            found.append(column)
    # A named column comes before one that merely holds dates, and UTC before local time.
    found.sort(key=lambda each: (not time_words(names[each.index]), not zone_in(names[each.index])))

    def first(kind: str, *edges: str) -> list[_Found]:
        return [each for edge in edges for each in found if (each.kind, each.edge) == (kind, edge)][:1]

    time = TimeColumns()
    for edge in ("start", "end", ""):
        date, clock = first("date", edge, "", "start"), first("clock", edge)
        clock = clock or (first("clock", "") if first("date", edge) and not time.edges else [])
        if columns := first("full", edge) or (date + clock if date and clock else []):
            time.edges[edge] = columns + first("zone", "")
    if not time.edges and not any(each.kind == "clock" for each in found):
        time.edges = {each.edge: [each] for each in first("date", "", "start", "end")}
    if len(time.edges) > 1:
        time.edges.pop("", None)
    time.zone = next(filter(None, (zone_in(names[index]) for index in time.indexes)), None)
    return time


def _classify(index: int, cells: list[str], words: set[str], before: list[_Found]) -> _Found | None:
    edge = "start" if "start" in words else "end" if "end" in words else ""
    if "zone" in words and all(re.fullmatch(ZONE, cell.lower()) for cell in cells):
        return _Found(index, "zone", "", numeric=False)
    kinds = Counter(map(stamp_kind, cells))
    if 2 * kinds[""] <= len(cells):
        timed = [cell for cell in cells if stamp_kind(cell) == "full" and not cell.endswith(" 00:00:00")]
        kind = "full" if timed else "clock" if kinds["clock"] else "date"
        # After a date, 10.20.00 is a time of day.
        dotted = all(re.fullmatch(r"\d\d?\.\d\d\.\d\d", cell) for cell in cells)
        if dotted and any(each.kind == "date" and each.edge == edge for each in before):
            kind = "clock"
        return _Found(index, kind, edge, numeric=False)
    numbers = [float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"\d+(?:[.,]\d+)?", cell)]
    if not words or 2 * len(numbers) <= len(cells):
        return None
    low, high = min(numbers), max(numbers)
    if _SERIALS[0] < low <= high < _SERIALS[1] or 19_900_101 < low <= high < 21_000_101:
        return _Found(index, "date" if all(n.is_integer() for n in numbers) else "full", edge, numeric=True)
    if any(_EPOCH_S[0] < low / per_s <= high / per_s < _EPOCH_S[1] for per_s in (1, 1e3, 1e6, 1e9)):
        return _Found(index, "full", edge, numeric=True)
    if high <= 1 and any(each.kind == "date" for each in before):
        return _Found(index, "clock", edge, numeric=True)
    return None


def _text(cells: pl.Series, column: _Found) -> pl.Series:
    text = (
        cells.str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(r"[\s\u200b\ufeff]+", " ")
        .str.strip_chars(" \"'")
    )
    if column.numeric:
        text = _from_numbers(text, column.kind)
    return text.str.replace(r"[ t]00:00:00$", "") if column.kind == "date" else text


def _from_numbers(text: pl.Series, kind: str) -> pl.Series:
    """Serial dates, fractions of a day and Unix times as ISO text. Other cells stay as they are."""
    number = pl.lit(text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))

    def written(seconds: pl.Expr, form: str) -> pl.Expr:
        milliseconds = (seconds.clip(0, _EPOCH_S[1]).fill_nan(None) * 1000).round().cast(pl.Int64)
        return milliseconds.cast(pl.Datetime("ms")).dt.to_string(form)

    result = pl.lit(text).str.replace(r"^(\d{4})(\d\d)(\d\d)$", "$1-$2-$3")
    if kind == "clock":
        clock = pl.when(number == 1).then(pl.lit("24:00")).otherwise(written(number * 86400, "%T%.3f"))
        return pl.select(pl.when(number.is_between(0, 1)).then(clock).otherwise(result)).to_series()
    serial = written((number - _SERIAL_OF_1970) * 86400, "%F" if kind == "date" else "%F %T%.3f")
    result = pl.when(number.is_between(*_SERIALS)).then(serial).otherwise(result)
    for per_s in (1, 1e3, 1e6, 1e9):
        epoch = written(number / per_s, "%F %T%.3fz")
        result = pl.when((number / per_s).is_between(*_EPOCH_S)).then(epoch).otherwise(result)
    return pl.select(result).to_series()
