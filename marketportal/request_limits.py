"""How large a request for a page may be. The API has lower limits, and refuses in its own format."""

from collections.abc import Callable

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views import defaults

MAX_REQUEST_BYTES = 22 * 2**20  # a file of 20 MB, and the form around it

_TEXT_MB = (settings.DATA_UPLOAD_MAX_MEMORY_SIZE or 0) / 2**20
_CAUSES: dict[type[Exception], str] = {
    RequestDataTooBig: f"Apart from files, a form may hold {_TEXT_MB} MB.",
    TooManyFieldsSent: f"A form may have at most {settings.DATA_UPLOAD_MAX_NUMBER_FIELDS:,} fields.",
    TooManyFilesSent: f"A form may have at most {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files.",
}


def refuse_large_requests(
    respond: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or ""
        if request.path.startswith("/api/v1/"):
            return respond(request)
        if not length and "Transfer-Encoding" in request.headers:  # Django would take the body for empty
            return _refusal(request, "A request must state its size in a Content-Length header.", status=411)
        if length.isdecimal() and int(length) > MAX_REQUEST_BYTES:
            return _refusal(request, "A file may have at most 20 MB.")
        return respond(request)

    return middleware


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    """Django's own page would not say which of its limits was passed."""
    if cause := _CAUSES.get(type(exception)):
        return _refusal(request, cause)
    return defaults.bad_request(request, exception)


def _refusal(request: HttpRequest, cause: str, *, status: int = 413) -> HttpResponse:
    return render(request, "413.html", {"cause": cause}, status=status)
