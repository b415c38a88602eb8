from django.urls import path

from marketportal.participants import views

urlpatterns = [
    path("", views.prequalifications, name="prequalifications"),
    path("apply/", views.application, name="apply"),
]
