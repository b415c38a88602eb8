"""What the OpenAPI description says of every operation."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema

from marketportal.api.errors import ErrorSerializer

_REFUSALS = {
    "400": "The request has faults. Nothing has changed.",
    "401": "The token is missing, unknown, revoked or expired.",
    "403": "The role of the token's owner does not allow this.",
    "404": "There is no such thing, or it is another company's.",
    "429": "Too many requests. `Retry-After` gives the seconds to wait.",
    "4XX": "Another refusal.",
}


class Operation(AutoSchema):
    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            error = self.resolve_serializer(ErrorSerializer, "response").ref
            for status, description in _REFUSALS.items():
                response = operation["responses"].setdefault(status, {})
                response["description"] = response.get("description") or description
                response.setdefault("content", {})["application/json"] = {"schema": error}
        return operation


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "marketportal.api.access.BearerToken"
    name = "token"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
