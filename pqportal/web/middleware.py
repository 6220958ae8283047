"""Guards on every request and response."""

from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

Handler = Callable[[HttpRequest], HttpResponse]

# Plotly styles its charts inline, and draws heat maps and saved pictures through data and blob URLs.
POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
# Room for the form's other fields and the boundaries between its files.
_FORM_OVERHEAD_BYTES = 1 << 16


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", POLICY)
        return response

    return middleware


def too_large_message() -> str:
    return _(
        "The upload is too large: the limit is %(limit)s MB. Export a shorter period, or upload the files "
        "one at a time."
    ) % {"limit": f"{settings.MAX_UPLOAD_BYTES >> 20:,}"}


def refuse_oversized(get_response: Handler) -> Handler:
    """Answer 413 from the declared length, before any of the body reaches the disk."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = str(request.META.get("CONTENT_LENGTH") or 0)
        if not length.isdecimal() or int(length) <= settings.MAX_UPLOAD_BYTES + _FORM_OVERHEAD_BYTES:
            return get_response(request)
        # A client that is still sending would see a broken connection instead of the answer.
        remaining = 2 * settings.MAX_UPLOAD_BYTES + (64 << 20)
        while remaining > 0 and (chunk := request.read(1 << 20)):
            remaining -= len(chunk)
        if request.path.startswith("/api/"):
            return JsonResponse({"detail": too_large_message()}, status=413)
        return HttpResponse(render_to_string("413.html", {"message": too_large_message()}), status=413)

    return middleware
