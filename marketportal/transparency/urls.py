from django.urls import path

from marketportal.transparency import views

urlpatterns = [path("api", views.api, name="transparency_api")]
