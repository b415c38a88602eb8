from django.conf import settings
from django.urls import include, path, re_path

from marketportal.api import pages
from marketportal.api.errors import no_such_address

urlpatterns = [
    path("docs/", pages.docs, name="api_docs"),
    path("tokens/", pages.tokens, name="tokens"),
    path("tokens/<slug:key>/revoke/", pages.revoke_token, name="revoke_token"),
    path("v1/openapi.json", pages.openapi, name="openapi"),
    *(path("v1/", include(module)) for module in settings.API_ROUTES),
    re_path("^v1/", no_such_address, name="api_not_found"),
]
