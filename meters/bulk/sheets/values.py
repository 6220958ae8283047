"""A cell's text as the value of a field. What could mean two things is refused."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils.translation import gettext as _

from meters.bulk.sheets.columns import SheetColumn
from meters.bulk.sheets.remarks import quoted
from meters.models.assets import Wiring
from meters.models.validators import zone_names
from meters.readers.times.patterns import DATE, MONTHS

_NOTHING = {"-", "–", "—", "n/a", "na", "null", "none"}
_YES = {"yes", "y", "true", "1", "x", "ja", "da", "oui", "si", "sí", "tak", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "ne", "non", "nie", "falsch", "faux"}
_UNITS = {"kv": "kV", "mva": "MVA", "kva": "kVA", "kvar": "kvar", "pct": "%", "hz": "Hz", "a": "A"}
# Columns in which 1.250 may be a thousand and more, when the sheet's decimal mark is the other one.
_LARGE = {"capacity_kva", "capacitor_kvar", "agreed_kva", "demand_a"}
_EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MIDNIGHT = r"(?:[t ,]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am)z?)?"
_EXCEL_DAY_ZERO, _EXCEL_DAYS = date(1899, 12, 30), range(20_000, 80_000)


@dataclass(frozen=True)
class Habits:
    """How a sheet writes numbers and dates, where its unambiguous cells all agree."""

    decimal_mark: str = ""
    # Each date mark, with whether a day was seen first, and whether a month was.
    date_orders: frozenset[tuple[str, bool]] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[tuple[SheetColumn, str]], separator: str) -> "Habits":
        marks, orders = set(), set()
        for column, text in cells:
            if isinstance(column.field, models.FloatField):
                digits = _digits(column, text)
                if not _EITHER.fullmatch(digits) and (found := re.fullmatch(r".*([.,])[0-9]+", digits)):
                    marks |= {found[1]} if digits.count(found[1]) == 1 else set()
            elif isinstance(column.field, models.DateField) and (
                found := re.match(r"([0-9]{1,2})([-/. ]) ?([0-9]{1,2})[-/. ]", text)
            ):
                orders |= {(found[2], first) for first, at in ((True, 1), (False, 3)) if int(found[at]) > 12}
        if not marks and separator == ",":
            marks = {"."}
        return cls(marks.pop() if len(marks) == 1 else "", frozenset(orders))

    def is_day_first(self, mark: str) -> bool | None:
        """With points, the day comes first unless the sheet shows otherwise."""
        seen = {first for each, first in self.date_orders if each == mark} or (
            {True} if mark == "." else set()
        )
        return seen.pop() if len(seen) == 1 else None


def tidy(column: SheetColumn, cell: str) -> str:
    """Without padding, or the marks that keep a spreadsheet from parsing it. Empty for no value."""
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", cell))
    cell = cell.replace("_x000D_", "").strip()
    if guarded := re.fullmatch(r"=\"([^\"]*)\"|'([-=+@].*|[0-9]+)", cell, re.DOTALL):
        cell = guarded[1] or guarded[2] or ""
    if isinstance(column.field, models.TextField):
        return "\n".join(cell.splitlines())
    is_free_text = column.field_name in ("name", "serial") and len(cell) > 1
    return "" if not is_free_text and cell.lower() in _NOTHING else " ".join(cell.split())


def parse(column: SheetColumn, text: str, habits: Habits) -> Any:
    """Raises a ValidationError, as does the field's own validation."""
    field = column.field
    value: Any = text
    if re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffd]", text):
        raise ValidationError(_("This cell has damaged characters. Type it again, and save as XLSX."))
    if re.fullmatch(r"#(?:N/A|[A-Z/0]{3,8}[!?]|#{3,})", text):
        raise _refusal(_("%(text)s is a spreadsheet's error. Mend its formula, or empty the cell."), text)
    if isinstance(field, models.FloatField | models.IntegerField):
        value = _number(column, text, habits.decimal_mark)
        if field.choices and value not in dict(field.choices):
            raise _refusal(_("%(text)s is neither 50 nor 60."), text)
    elif isinstance(field, models.DateField):
        value = _day(text, habits)
    elif isinstance(field, models.BooleanField):
        if text.lower() not in _YES | _NO:
            raise _refusal(_("%(text)s is neither yes nor no."), text)
        value = text.lower() in _YES
    elif column.name == "wiring":
        value = _wiring(text)
    elif column.name == "timezone":
        value = _zones().get(text.lower().replace(" ", "_"), text[:60])
        if value in _zones().values():
            return value
    try:
        return field.clean(value, None)
    except ValidationError as error:
        if column.name == "timezone":
            raise
        raise ValidationError(f"{quoted(text)}: {' '.join(error.messages)}") from error


def _refusal(problem: str, text: str, **values: str) -> ValidationError:
    return ValidationError(problem % {"text": quoted(text), **values})


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in zone_names()}


def _wiring(text: str) -> str:
    for value, label in Wiring.choices:
        if re.sub(r"\W", "", text.lower()) in (value, re.sub(r"\W", "", str(label).lower())):
            return value
    raise _refusal(_("%(text)s is no wiring. Use 3p4w, 3p3w or 1p2w."), text)


def _unit(column: SheetColumn) -> str:
    return _UNITS.get(column.name.rpartition("_")[2], "")


def _digits(column: SheetColumn, text: str) -> str:
    """Without the column's own unit, and without spaces or apostrophes between thousands."""
    bare = (
        unicodedata.normalize("NFKC", text)
        .lower()
        .replace("−", "-")
        .removesuffix(_unit(column).lower())
        .strip()
    )
    return re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))", "", bare)


def _number(column: SheetColumn, text: str, mark: str) -> float:
    if column.name.endswith("_ratio") and (pair := re.fullmatch(r"([^/]+)/([^/]+?) ?[AV]?", text)):
        primary, secondary = (_number(column, part.strip(), mark) for part in pair.groups())
        if secondary:
            return primary / secondary
    digits = _digits(column, text)
    if _EITHER.fullmatch(digits) and digits[-4] != mark:
        if not mark or column.name not in _LARGE:
            raise _refusal(
                _("%(text)s may mean %(whole)s or %(decimal)s. Write one of those."),
                text,
                whole=digits[:-4] + digits[-3:],
                decimal=f"{digits}0",
            )
        digits = digits[:-4] + digits[-3:]
    elif grouped := re.fullmatch(r"[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*((?!\1)[.,][0-9]+)?", digits):
        digits = digits if _EITHER.fullmatch(digits) else digits.replace(grouped[1], "")
    if (
        not re.fullmatch(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[-+]?[0-9]+)?", digits[:60])
        or digits[60:]
    ):
        if _unit(column):
            raise _refusal(_("%(text)s is not a number in %(unit)s."), text, unit=_unit(column))
        raise _refusal(_("%(text)s is not a number."), text)
    return float(digits.replace(",", "."))


def _day(text: str, habits: Habits) -> date:
    if re.fullmatch(r"[0-9]{5}(?:[.,]0+)?", text) and int(text[:5]) in _EXCEL_DAYS:
        return _EXCEL_DAY_ZERO + timedelta(days=int(text[:5]))
    spelt = re.sub(r"^((?:19|20)[0-9]{2})([0-9]{2})([0-9]{2})$", r"\1-\2-\3", text.lower())
    not_a_day = _refusal(_("%(text)s is not a day. Write it as 2026-01-31."), text)
    if not (found := re.fullmatch(DATE + _MIDNIGHT, spelt)):
        raise not_a_day
    first, second, last = found["a"], found["b"], found["c"]
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, last
    elif not first.isdigit():
        year, month, day = last, first, second
    elif not second.isdigit():
        year, month, day = last, second, first
    else:
        is_plain = max(int(first), int(second)) > 12 or int(first) == int(second)
        day_first = int(first) > 12 if is_plain else habits.is_day_first(found["mark"])
        if day_first is None or (len(last) < 4 and found["mark"] == "-"):
            raise _refusal(
                _("In %(text)s, day and month cannot be told apart. Write it as 2026-01-31."), text
            )
        year, month, day = (last, second, first) if day_first else (last, first, second)
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 70 else 1900
        return date(century + int(year), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        raise not_a_day from None
