"""Opening a stored file. Nothing is used, sent or imported unless it is the file that was written."""

import hashlib

from django.core.files import File
from django.core.files.storage import default_storage

from pqportal.storage import StoreError, explained


def open_checked(path: str, sha256: str | None) -> File:
    """Read through once and rewound, so that a failure comes here and not in the middle of a download."""
    file = default_storage.open(path)
    try:
        with explained("read"):
            digest = hashlib.sha256()
            for chunk in file.chunks(1 << 20):
                digest.update(chunk)
            file.seek(0)
        _require(path, digest.hexdigest(), sha256)
    except BaseException:
        file.close()
        raise
    return file


def content_of(path: str, sha256: str | None) -> bytes:
    with explained("read"), default_storage.open(path) as file:
        content: bytes = file.read()
    _require(path, hashlib.sha256(content).hexdigest(), sha256)
    return content


def _require(path: str, found: str, sha256: str | None) -> None:
    """Only the attachments of mail that an early release wrote have no hash."""
    if sha256 is not None and found != sha256:
        raise StoreError(f"The stored file {path} is damaged. Restore it from a backup.")
