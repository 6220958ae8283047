"""The limit sets that ship with the portal, and reading others in the same format."""

import tomllib
from functools import cache
from importlib.resources import files

from analytics.core.limits.model import LimitSet
from analytics.core.limits.parsing import Values, parse_limit_set, resolve

_FOLDER = files(__package__) / "sets"


@cache
def built_in_ids() -> tuple[str, ...]:
    return tuple(sorted(f.name.removesuffix(".toml") for f in _FOLDER.iterdir() if f.name.endswith(".toml")))


def built_in_text(identifier: str) -> str:
    if identifier not in built_in_ids():
        raise KeyError(identifier)
    return (_FOLDER / f"{identifier}.toml").read_text(encoding="utf-8")


@cache
def built_in(identifier: str) -> LimitSet:
    return limit_set_from(identifier, tomllib.loads(built_in_text(identifier)))


def limit_set_from(identifier: str, values: Values) -> LimitSet:
    """A set from a parsed TOML file, which may extend a built-in one."""
    return parse_limit_set(identifier, resolved(values))


def resolved(values: Values) -> Values:
    """With the set that it extends written out, so that it stands alone."""
    return resolve(values, _built_in_values)


def _built_in_values(identifier: str) -> Values | None:
    if identifier not in built_in_ids():
        return None
    return resolved(tomllib.loads(built_in_text(identifier)))
