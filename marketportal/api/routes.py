from django.urls import path

from marketportal.api import auctions

urlpatterns = [
    path("auctions/", auctions.Auctions.as_view(), name="api_auctions"),
]
