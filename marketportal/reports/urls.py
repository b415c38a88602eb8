from django.urls import path

from marketportal.reports import views

urlpatterns = [path("regulators/", views.regulators_report, name="regulators_report")]
