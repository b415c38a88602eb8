from django.urls import path

from marketportal.publications import views

urlpatterns = [
    path("", views.markets, name="markets"),
    path("<slug:series>/", views.calendar, name="calendar"),
    path("<slug:series>/<date:day>/", views.result, name="result"),
]
