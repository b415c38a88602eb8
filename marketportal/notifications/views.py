from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import Role
from marketportal.web import page_of


@roles(*Role)
def inbox(request: HttpRequest) -> HttpResponse:
    page = page_of(request, person(request).notifications.all(), size=50)
    return render(request, "notifications/inbox.html", {"page": page})
