from django.urls import path

from marketportal.bids import upload_views, views
from marketportal.bids.grid import views as grid

urlpatterns = [
    path("auctions/<slug:series>/<date:day>/bid/", views.new_bid, name="new_bid"),
    path("auctions/<slug:series>/<date:day>/bids.xlsx", views.current_sheet, name="current_sheet"),
    path("auctions/<slug:series>/<date:day>/grid/", grid.grid, name="grid"),
    path("auctions/<slug:series>/<date:day>/grid/check", grid.check, name="grid_check"),
    path("auctions/<slug:series>/<date:day>/grid/paste", grid.paste, name="grid_paste"),
    path("auctions/<slug:series>/<date:day>/grid/copy", grid.copy, name="grid_copy"),
    path("bids/<int:pk>/", views.history, name="bid"),
    path("bids/<int:pk>/change/", views.change_bid, name="change_bid"),
    path("bids/<int:pk>/withdraw/", views.withdraw_bid, name="withdraw_bid"),
    path("bids/upload/", upload_views.upload, name="upload"),
    path("bids/upload/<uuid:token>/", upload_views.preview, name="upload_preview"),
    path("bids/template.xlsx", views.template, name="bid_template"),
    path("receipts/", views.receipts, name="receipts"),
    path("receipts/<uuid:receipt>/", views.receipt, name="receipt"),
]
