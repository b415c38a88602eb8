from django.urls import path

from marketportal.auctions import views
from marketportal.auctions.health import healthz

urlpatterns = [
    path("auctions/", views.auctions, name="auctions"),
    path("auctions/<slug:series>/<date:day>/", views.auction, name="auction"),
    path("auctions/<slug:series>/<date:day>/result.xml", views.result_document, name="result_document"),
    path("auctions/<slug:series>/<date:day>/result.xlsx", views.result_sheet, name="result_sheet"),
    path("healthz", healthz, name="healthz"),
]
