"""The pages on which an operator starts a study."""

from functools import cached_property
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils import timezone

from marketportal.markets.admin.pages import AdminPage
from marketportal.markets.models import Market
from marketportal.studies.forms import StudyForm, key_of
from marketportal.studies.models import Study
from marketportal.studies.ordering import market_groups, start_study, visible_to
from marketportal.studies.what_if.changes import Change
from marketportal.studies.what_if.forms import MOST_CHANGES, ChangeForm, Choices, change_forms, typed_values
from tabular import InputError


class StartPage(AdminPage):
    kind: Study.Kind
    template_name = "studies/start.html"

    @cached_property
    def groups(self) -> dict[str, list[Market]]:
        return {key_of(markets): markets for markets in market_groups(self.operator) if self.suits(markets)}

    @cached_property
    def markets(self) -> list[Market]:
        key = self.request.GET.get("markets") or next(iter(self.groups), "")
        if key not in self.groups and self.groups:
            raise Http404
        return self.groups.get(key, [])

    def suits(self, markets: list[Market]) -> bool:
        return True

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show(StudyForm(markets=self.markets))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = StudyForm(request.POST, markets=self.markets)
        return self.start(form, []) or self.show(form)

    def start(self, form: StudyForm, changes: list[Change]) -> HttpResponse | None:
        """The way to the new study, or else the form has the cause."""
        if not (self.markets and form.is_valid()):
            return None
        try:
            study = start_study(
                self.kind,
                markets=self.markets,
                changes=changes,
                operator=self.operator,
                now=timezone.now(),
                **form.cleaned_data,
            )
        except InputError as refusal:
            form.add_error(None, str(refusal))
            return None
        return redirect("admin:studies_study_change", study.pk)

    def show(self, form: StudyForm, **context: Any) -> HttpResponse:
        tabs = [
            (key, " and ".join(map(str, each)), each == self.markets) for key, each in self.groups.items()
        ]
        return self.render(form=form, tabs=tabs, **context)


class JointPage(StartPage):
    kind = Study.Kind.JOINT
    title = kind.label
    intro = (
        "Clears both markets in one model that shares the borders and the exclusive groups, and shows the "
        "saving against clearing aFRR first."
    )

    def suits(self, markets: list[Market]) -> bool:
        return len(markets) == 2


class MonitoringPage(StartPage):
    kind = Study.Kind.MONITORING
    title = kind.label
    intro = (
        "Shows each zone's concentration, the BSPs without which demand could not be met, the volume skipped "
        "below the price, and bids far from their BSP's own history."
    )


class WhatIfPage(StartPage):
    """Its buttons add and remove changes by sending the form, so that it needs no script."""

    kind = Study.Kind.WHAT_IF
    title = kind.label
    intro = "Clears real days again with your changes, and shows the outcome beside the real one."
    template_name = "studies/what_if.html"

    @cached_property
    def choices(self) -> Choices:
        return Choices(self.markets)

    def get(self, request: HttpRequest) -> HttpResponse:
        like = request.GET.get("like", "")
        if not (self.markets and like.isascii() and like.isdecimal()):
            return self._edit({}, [("demand", {})] if self.markets else [])
        study = get_object_or_404(visible_to(self.operator), pk=like[:18])
        values = {"first_day": study.first_day, "last_day": study.last_day, "name": study.name}
        return self._edit(values, [(change["what"], typed_values(change)) for change in study.changes])

    def post(self, request: HttpRequest) -> HttpResponse:
        if not self.markets:
            return self.get(request)
        form, kinds = StudyForm(request.POST, markets=self.markets), change_forms(self.choices)
        rows = [
            (what, kinds[what](request.POST, prefix=str(place), choices=self.choices))
            for place, what in enumerate(request.POST.getlist("what")[:MOST_CHANGES])
            if what in kinds
        ]
        if "add" in request.POST or "remove" in request.POST:
            kept = [(what, _typed(row)) for what, row in rows if row.prefix != request.POST.get("remove")]
            return self._edit(_typed(form), [*kept, (request.POST.get("add", ""), {})])
        if len(request.POST.getlist("what")) > MOST_CHANGES or not rows:
            form.add_error(None, f"A study has from 1 to {MOST_CHANGES} changes.")
        elif all(row.is_valid() for _, row in rows) and (
            started := self.start(form, [row.change() for _, row in rows])
        ):
            return started
        return self._show(form, rows)

    def _edit(self, values: dict[str, Any], changes: list[tuple[str, dict[str, Any]]]) -> HttpResponse:
        kinds = change_forms(self.choices) if self.markets else {}
        known = [(what, typed) for what, typed in changes if what in kinds][:MOST_CHANGES]
        rows = [
            (what, kinds[what](initial=typed, prefix=str(place), choices=self.choices))
            for place, (what, typed) in enumerate(known)
        ]
        return self._show(StudyForm(initial=values, markets=self.markets), rows)

    def _show(self, form: StudyForm, rows: list[tuple[str, ChangeForm]]) -> HttpResponse:
        kinds = change_forms(self.choices) if self.markets and len(rows) < MOST_CHANGES else {}
        return self.show(form, rows=rows, buttons={what: kind.title for what, kind in kinds.items()})


def _typed(form: forms.Form) -> dict[str, Any]:
    return {field.name: field.data for field in form}
