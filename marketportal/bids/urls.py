from django.urls import path

from marketportal.bids import views

urlpatterns = [
    path("auctions/<slug:series>/<date:day>/bid/", views.new_bid, name="new_bid"),
    path("auctions/<slug:series>/<date:day>/bids.xlsx", views.current_sheet, name="current_sheet"),
    path("bids/<int:pk>/", views.history, name="bid"),
    path("bids/<int:pk>/change/", views.change_bid, name="change_bid"),
    path("bids/<int:pk>/withdraw/", views.withdraw_bid, name="withdraw_bid"),
    path("bids/upload/", views.upload, name="upload"),
    path("bids/template.xlsx", views.template, name="bid_template"),
    path("receipts/", views.receipts, name="receipts"),
    path("receipts/<uuid:receipt>/", views.receipt, name="receipt"),
]
