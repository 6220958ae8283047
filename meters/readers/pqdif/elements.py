"""A record's body: nested collections of tagged scalars and vectors."""

import math
import struct
from typing import Any

import numpy as np

from meters.readers import limits
from meters.readers.pqdif import tags

TIMESTAMP = np.dtype([("day", "<u4"), ("second", "<f8")])

_COLLECTION, _SCALAR, _VECTOR = 1, 2, 3
_ENTRY = struct.Struct("<16sBBBxii")
_COUNT = struct.Struct("<i")
# By physical type: booleans, characters, integers, reals, complex numbers, a time and a GUID.
_FORMATS = {1: "B", 2: "H", 3: "I", 10: "B", 11: "H", 20: "b", 21: "h", 22: "i", 30: "B", 31: "H", 32: "I"}
_FORMATS |= {40: "f", 41: "d"}
_DTYPES: dict[int, np.dtype[Any]] = {code: np.dtype("<" + letter) for code, letter in _FORMATS.items()}
_DTYPES |= {42: np.dtype("<c8"), 43: np.dtype("<c16"), 50: TIMESTAMP, 60: np.dtype("V16")}
_SCALARS = {
    code: struct.Struct("<" + letters)
    for code, letters in (_FORMATS | {42: "ff", 43: "dd", 50: "Id", 60: "16s"}).items()
}
_TEXT = (10, 11)
_LONGEST_TEXT = 400
# Some 200 bytes of memory each, and a hundred times what a day of every harmonic needs.
_MOST_ELEMENTS = 2_000_000


class DamageError(Exception):
    """The bytes break the format's rules. The message is the cause alone."""


class TooLargeError(Exception):
    """The file is beyond a limit. The message is the cause alone."""


class Collection:
    """The elements whose tags are known, and in ``items`` the members of a list."""

    __slots__ = ("fields", "items")

    def __init__(self) -> None:
        self.fields: dict[bytes, Any] = {}
        self.items: list[Collection] = []

    def number(self, tag: bytes, default: float = 0.0) -> float:
        value = self.fields.get(tag)
        if value is None:
            return default
        if type(value) is int:
            return value
        if isinstance(value, np.ndarray) and len(value) == 1 and value.dtype.kind in "iuf":
            value = value.item()
        if isinstance(value, complex) and not value.imag:
            value = value.real
        if not isinstance(value, int | float) or not math.isfinite(value):
            raise DamageError("an element that must be a number is something else")
        return value

    def integer(self, tag: bytes, default: int = 0) -> int:
        return int(self.number(tag, default))

    def guid(self, tag: bytes) -> bytes:
        value = self.fields.get(tag)
        return value if isinstance(value, bytes) else bytes(16)

    def texts(self, tag: bytes) -> tuple[str, ...]:
        value = self.fields.get(tag)
        return tuple(filter(None, value)) if isinstance(value, list) else ()

    def text(self, tag: bytes) -> str:
        return next(iter(self.texts(tag)), "")

    def moment(self, tag: bytes) -> tuple[int, float] | None:
        """A time, as its day and second."""
        value = self.fields.get(tag)
        return value if isinstance(value, tuple) else None

    def members(self, tag: bytes) -> list["Collection"]:
        value = self.fields.get(tag)
        return value.items if isinstance(value, Collection) else []


def parse_body(body: bytes) -> Collection:
    """The whole tree. Vectors are views of ``body``."""
    size, view = len(body), memoryview(body)
    # Sound collections do not overlap, so together they cannot have more entries than the body has room for.
    room, used = size // _ENTRY.size, 0
    seen: set[int] = set()

    def count_at(link: int, item_size: int) -> int:
        if not 0 <= link <= size - 4:
            raise DamageError("a link points outside the record")
        (count,) = _COUNT.unpack_from(body, link)
        if not 0 <= count * item_size <= size - link - 4:
            raise DamageError(f"a count of {count:,} does not fit in the record")
        return int(count)

    def collection(start: int, depth: int) -> Collection:
        nonlocal used
        count = count_at(start, _ENTRY.size)
        used += count
        if used > room or (count and start in seen):
            raise DamageError("its links form a loop")
        if depth > limits.MAX_NESTING:
            raise DamageError(f"its collections are nested deeper than the limit of {limits.MAX_NESTING}")
        if used > _MOST_ELEMENTS:
            raise TooLargeError(f"it has more than the limit of {_MOST_ELEMENTS:,} elements")
        seen.add(start)
        result, end = Collection(), start + 4
        fields = result.fields
        for tag, kind, physical, embedded, link, _ in _ENTRY.iter_unpack(view[end : end + count * 28]):
            end += 28
            if kind == _COLLECTION:
                child = collection(link, depth + 1)
                if tag in tags.KNOWN:
                    fields[tag] = child
                elif tag != tags.BLANK:
                    result.items.append(child)
            elif tag not in tags.KNOWN:
                continue
            elif physical not in _DTYPES or kind not in (_SCALAR, _VECTOR):
                raise DamageError("an element has a type that the format does not define")
            elif kind == _SCALAR:
                form = _SCALARS[physical]
                if form.size > 8 if embedded else not 0 <= link <= size - form.size:
                    raise DamageError("a link points outside the record")
                value = form.unpack_from(body, end - 8 if embedded else link)
                fields[tag] = value[0] if len(value) == 1 else value if physical == 50 else complex(*value)
            else:
                dtype = _DTYPES[physical]
                vector = np.frombuffer(body, dtype, count_at(link, dtype.itemsize), link + 4)
                if physical not in _TEXT or tag == tags.VALUES:
                    fields[tag] = vector
                elif isinstance(texts := fields.setdefault(tag, []), list) and len(texts) < 8:
                    texts.append(_decoded(vector[:_LONGEST_TEXT]))
        return result

    return collection(0, 1)


def _decoded(characters: np.ndarray) -> str:
    raw = characters.tobytes()
    if characters.itemsize == 2:
        text = raw.decode("utf-16-le", "replace")
    else:
        try:
            text = raw.partition(b"\0")[0].decode()
        except UnicodeDecodeError:
            text = raw.decode("cp1252", "replace")
    return " ".join("".join(c if c.isprintable() else " " for c in text.partition("\0")[0]).split())
