from django.urls import path

from marketportal.publications import views

urlpatterns = [
    path("", views.markets, name="markets"),
    path("algorithms/", views.description, name="algorithms"),
    path("algorithms/<date:version>/", views.description, name="algorithms"),
    path("notices/", views.notices, name="notices"),
    path("notices/notices.<slug:extension>", views.notices_file, name="notices_file"),
    path("<slug:series>/", views.calendar, name="calendar"),
    path("<slug:series>/calendar.<slug:extension>", views.calendar_file, name="calendar_file"),
    path("<slug:series>/history/", views.history, name="price_history"),
    path("<slug:series>/history/<slug:key>.<slug:extension>", views.history_file, name="price_history_file"),
    path("<slug:series>/<date:day>/", views.result, name="result"),
    path("<slug:series>/<date:day>/<slug:key>.<slug:extension>", views.result_table, name="result_table"),
]
