from django.urls import path

from marketportal.explanations import views

urlpatterns = [path("bids/<int:bid>/proofs/<int:period>/", views.proof, name="proof")]
