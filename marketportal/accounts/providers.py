"""Reads the setting that lists the OpenID Connect providers."""

from typing import Annotated, Any
from urllib.parse import urlsplit

import msgspec
from django.core.exceptions import ImproperlyConfigured


class _Provider(msgspec.Struct, forbid_unknown_fields=True):
    id: Annotated[str, msgspec.Meta(pattern="^[a-z0-9-]+$")]
    name: str
    issuer: str
    client_id: str
    secret: str
    companies: Annotated[list[str], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        # The provider's answers are trusted because of TLS (OpenID Connect Core 1.0, section 3.1.3.7).
        address = urlsplit(self.issuer)
        if address.scheme != "https" and address.hostname not in ("127.0.0.1", "localhost"):
            raise ValueError("The issuer must begin with https://")


def read_providers(text: str) -> dict[str, Any]:
    """From the JSON in MARKETPORTAL_SSO to allauth's SOCIALACCOUNT_PROVIDERS."""
    try:
        providers = msgspec.json.decode(text or "[]", type=list[_Provider])
    except msgspec.DecodeError as error:
        raise ImproperlyConfigured(f"MARKETPORTAL_SSO: {error}") from None
    if len({provider.id for provider in providers}) < len(providers):
        raise ImproperlyConfigured("MARKETPORTAL_SSO: two providers have the same id")
    apps = [
        {
            "provider_id": provider.id,
            "name": provider.name,
            "client_id": provider.client_id,
            "secret": provider.secret,
            "settings": {
                "server_url": provider.issuer.rstrip("/"),
                "oauth_pkce_enabled": True,
                "companies": provider.companies,
            },
        }
        for provider in providers
    ]
    return {"openid_connect": {"APPS": apps}}
