from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from marketportal.accounts.models import User
from marketportal.accounts.operator_admin import OperatorForm
from marketportal.markets.admin.pages import AdminPage, AdminWithPages
from marketportal.markets.models.dated import YEARS
from marketportal.publications.downloads import table_file
from marketportal.publications.models import Withholding
from marketportal.publications.withholding import withholdings_in, yearly_table

_TERMS = ["area", "product", "first_day", "last_day", "reason", "approval"]


class YearForm(forms.Form):
    year = forms.IntegerField(min_value=YEARS[0], max_value=YEARS[-1])


class YearlyPage(AdminPage):
    title = "Yearly list"
    template_name = "publications/yearly.html"
    intro = (
        "A TSO reports its withholdings to its regulator at least once a year "
        "(Regulation (EU) 2017/2195, Article 12(4))."
    )

    def get(self, request: HttpRequest) -> HttpResponse:
        form = YearForm({"year": request.GET.get("year", timezone.localdate().year)})
        if not form.is_valid():
            return self.render(form=form, status=400)
        year = form.cleaned_data["year"]
        cases = withholdings_in(year)
        if not self.operator.is_superuser:
            cases = cases.filter(area__tso=self.operator.company)
        table = yearly_table(cases, year)
        if extension := request.GET.get("format"):
            return table_file(table, name=str(year), about=self.intro, extension=extension)
        return self.render(form=form, table=table, year=year)


class WithholdingForm(OperatorForm[Withholding]):
    lift = forms.BooleanField(
        required=False, help_text="Publishes all of these bids at once. The case stays on the yearly list."
    )


@admin.register(Withholding)
class WithholdingAdmin(AdminWithPages[Withholding]):
    form = WithholdingForm
    pages = {"yearly": YearlyPage}
    list_display = ["area", "product", "first_day", "last_day", "reason", "lifted_at"]
    list_select_related = ["area", "product"]
    date_hierarchy = "first_day"
    own_choices = {"area": "tso"}

    def may_change(self, operator: User, row: Withholding) -> bool:
        return operator.acts_for(row.area.tso_id) and row.lifted_at is None

    def has_delete_permission(self, request: HttpRequest, obj: Withholding | None = None) -> bool:
        return False

    def get_readonly_fields(self, request: HttpRequest, obj: Withholding | None = None) -> list[str]:
        return [*_TERMS, "entered_at", "lifted_at"] if obj else []

    def get_fields(self, request: HttpRequest, obj: Withholding | None = None) -> Any:
        if obj is None:
            return _TERMS
        return [*_TERMS, "entered_at", "lift" if self.has_change_permission(request, obj) else "lifted_at"]

    def save_model(self, request: HttpRequest, obj: Withholding, form: Any, change: bool) -> None:
        if not change:
            obj.entered_at = timezone.now()
        elif form.cleaned_data["lift"]:
            obj.lifted_at = timezone.now()
        obj.save()
