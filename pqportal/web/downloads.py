"""Documents that are written once, kept with their hash, and downloaded later."""

import hashlib
import mimetypes
from uuid import uuid4

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import FileResponse

from pqportal.storage.checked import open_checked


def keep(folder: str, suffix: str, content: bytes) -> dict[str, str]:
    """Store a document, and return its ``path`` and ``sha256``."""
    path = default_storage.save(f"{folder}/{uuid4().hex}.{suffix}", ContentFile(content))
    return {"path": path, "sha256": hashlib.sha256(content).hexdigest()}


def download(path: str, name: str, sha256: str | None) -> FileResponse:
    """Its type follows from the path, which the portal chose, and never from the name."""
    kind = mimetypes.guess_type(path)[0] or "application/octet-stream"
    return FileResponse(open_checked(path, sha256), as_attachment=True, filename=name, content_type=kind)
