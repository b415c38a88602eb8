from django.urls import path

from marketportal.obligations import views

urlpatterns = [
    path("", views.choose_day, name="obligations_today"),
    path("<date:day>/", views.obligations, name="obligations"),
    path("<date:day>.xlsx", views.sheet, name="obligations_sheet"),
    path("<date:day>/<slug:key>/<slug:action>/", views.order, name="order"),
    path("transfers/<uuid:reference>/", views.transfer, name="transfer"),
    path("transfers/<uuid:reference>/<slug:verb>/", views.answer, name="answer_transfer"),
    path("calls/<uuid:reference>/", views.call, name="call"),
    path("offers/<uuid:reference>/withdraw/", views.withdraw_offer, name="withdraw_offer"),
]
