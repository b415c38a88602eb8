from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from marketportal.accounts.access import person, roles
from marketportal.accounts.models import BSP_ROLES, Role
from marketportal.participants.models import Prequalification
from marketportal.participants.prequalification import apply
from marketportal.web import DateInput, page_of


class ApplicationForm(forms.ModelForm[Prequalification]):
    class Meta:
        model = Prequalification
        fields = ["name", "kind", "product", "area", "sub_area", "mw", "valid_from", "valid_to"]
        widgets = {"valid_from": DateInput, "valid_to": DateInput}


@roles(*BSP_ROLES)
def prequalifications(request: HttpRequest) -> HttpResponse:
    rows = person(request).company.prequalifications.select_related("product", "area", "sub_area")
    return render(request, "participants/list.html", {"page": page_of(request, rows)})


@roles(Role.TRADER)
def application(request: HttpRequest) -> HttpResponse:
    form = ApplicationForm(
        request.POST if request.method == "POST" else None,
        instance=Prequalification(bsp=person(request).company, valid_from=timezone.localdate()),
    )
    if form.is_valid():
        apply(form.instance, now=timezone.now())
        messages.success(request, f"Your application has gone to {form.instance.area.tso}.")
        return redirect("prequalifications")
    return render(request, "participants/apply.html", {"form": form})
