from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import include, path, register_converter

from marketportal.accounts.access import person
from marketportal.accounts.models import Role
from marketportal.notifications.views import inbox
from marketportal.operations.metrics import metrics
from marketportal.web import DateConverter

register_converter(DateConverter, "date")

_START_PAGES = {
    Role.TRADER: "auctions",
    Role.READER: "auctions",
    Role.OPERATOR: "admin:index",
    Role.FINANCE: "invoices",
}


def home(request: HttpRequest) -> HttpResponse:
    return redirect(_START_PAGES[Role(person(request).role)] if request.user.is_authenticated else "markets")


handler400 = "marketportal.request_limits.bad_request"
handler500 = "marketportal.api.errors.server_error"

urlpatterns = [
    path("", home, name="home"),
    path("", include("marketportal.auctions.urls")),
    path("", include("marketportal.bids.urls")),
    path("", include("marketportal.explanations.urls")),
    path("accounts/", include("marketportal.accounts.urls")),
    path("admin/", admin.site.urls),
    path("api/", include("marketportal.api.urls")),
    path("invoices/", include("settlement.urls")),
    path("markets/", include("marketportal.publications.urls")),
    path("messages/", inbox, name="inbox"),
    path("metrics", metrics, name="metrics"),
    path("obligations/", include("marketportal.obligations.urls")),
    path("prequalification/", include("marketportal.participants.urls")),
    path("reports/", include("marketportal.reports.urls")),
    path("transparency/", include("marketportal.transparency.urls")),
]
