"""The file that marks a portal as the demo, and remembers its passwords for the next start."""

import json
from datetime import date
from pathlib import Path

from django.conf import settings


def _path() -> Path:
    return Path(settings.HOME) / "demo.json"


def is_demo() -> bool:
    return _path().exists()


def remember(installed: date, passwords: dict[str, str]) -> None:
    _path().touch(mode=0o600)
    _path().write_text(json.dumps({"installed": installed.isoformat(), "passwords": passwords}))


def installed_on() -> date:
    return date.fromisoformat(json.loads(_path().read_text())["installed"])


def passwords() -> dict[str, str]:
    return dict(json.loads(_path().read_text())["passwords"])
