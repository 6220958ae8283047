"""A model's values as a TOML file, and back."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analytics.core.network.schema import KINDS

MEDIA_TYPE = "application/toml; charset=utf-8"


def from_toml(text: str) -> dict[str, Any]:
    if re.search(r"(?<!\\)\\(u0000|U00000000)", text):
        raise ValidationError(_("The file holds a null character. Remove it."))
    try:
        return tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise ValidationError(_("This is not valid TOML: %(error)s") % {"error": error}) from error


def to_toml(values: dict[str, Any]) -> str:
    """In the order of the documentation, whatever order the database returns."""
    chunks = [
        tomli_w.dumps(
            {key: value for key, value in values.items() if not isinstance(value, list)},
            multiline_strings=True,
        )
    ]
    for kind in (*KINDS, "scenario"):
        keys = (
            ["name", *(field.key for field in KINDS[kind].fields)]
            if kind in KINDS
            else ["name", "off", "on", "set"]
        )
        for item in values.get(kind, []):
            lines = (f"{key} = {inline(item[key])}\n" for key in keys if key in item)
            chunks.append(f"[[{kind}]]\n{''.join(lines)}")
    return "\n".join(chunks)


def inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = sorted(value.items(), key=lambda pair: (len(pair[0]), pair[0]))
        return "{ " + ", ".join(f"{inline(key)} = {inline(each)}" for key, each in pairs) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
