"""The one format of a refusal: a code, a message, and each fault with its place."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.core.exceptions import PermissionDenied, SuspiciousOperation
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.views import defaults
from django.views.decorators.csrf import csrf_exempt
from rest_framework import exceptions, serializers


class FaultSerializer(serializers.Serializer[Any]):
    place = serializers.CharField(
        allow_blank=True, help_text="A parameter, a header, or a path into the body such as `bids[3].mw`."
    )
    cause = serializers.CharField()


class ErrorSerializer(serializers.Serializer[Any]):
    code = serializers.CharField(help_text="For programs to tell one kind of refusal from another.")
    message = serializers.CharField()
    faults = FaultSerializer(many=True)


class Refused(exceptions.APIException):
    """`faults` are pairs of a place and a cause."""

    def __init__(self, status: int, code: str, message: str, faults: Iterable[tuple[str, str]] = ()) -> None:
        super().__init__(message, code)
        self.status_code, self.faults = status, list(faults)


def refusal(error: Exception, context: dict[str, Any]) -> HttpResponse | None:
    """Answers in JSON whatever the request accepts. An error that is not the caller's is passed on."""
    match error:
        case exceptions.ValidationError():
            return _answer(400, "invalid", "The request has faults.", _placed(error.detail))
        case SuspiciousOperation():
            return _answer(400, "invalid", "The request is malformed, or has too many parameters.")
        case Http404():
            return refusal(exceptions.NotFound(), context)
        case PermissionDenied():
            return refusal(exceptions.PermissionDenied(), context)
        case exceptions.APIException():
            faults = error.faults if isinstance(error, Refused) else ()
            response = _answer(error.status_code, str(error.get_codes()), str(error.detail), faults)
            for header, name in (("WWW-Authenticate", "auth_header"), ("Retry-After", "wait")):
                if value := getattr(error, name, None):
                    response[header] = value
            return response
    return None


def _placed(detail: Any, place: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(detail, dict):
        for name, inner in detail.items():
            yield from _placed(inner, f"{place}.{name}" if place else name)
    elif isinstance(detail, list):
        for inner in detail:
            yield from _placed(inner, place)
    else:
        yield place, str(detail)


def _answer(status: int, code: str, message: str, faults: Iterable[tuple[str, str]] = ()) -> JsonResponse:
    listed = [{"place": place, "cause": cause} for place, cause in faults]
    return JsonResponse({"code": code, "message": message, "faults": listed}, status=status)


@csrf_exempt
def no_such_address(request: HttpRequest) -> HttpResponse:
    return _answer(404, "not_found", "The API has no such address. Mind the slash at the end.")


def server_error(request: HttpRequest) -> HttpResponse:
    if request.path.startswith("/api/v1/"):
        return _answer(500, "server_error", "The portal failed. Send the same request again.")
    return defaults.server_error(request)
