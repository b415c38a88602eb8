"""The form that starts any study."""

from typing import Any

from django import forms
from django.db.models import Max

from marketportal.markets.models import Auction, Market
from marketportal.studies.ordering import MOST_DAYS
from marketportal.web import DateInput


def key_of(markets: list[Market]) -> str:
    return "+".join(market.code for market in markets)


class StudyForm(forms.Form):
    first_day = forms.DateField(label="First delivery day", widget=DateInput)
    last_day = forms.DateField(
        label="Last delivery day",
        widget=DateInput,
        required=False,
        help_text=f"Empty for one day. At most {MOST_DAYS} days.",
    )
    name = forms.CharField(max_length=100, required=False, help_text="Optional, to find it again.")

    def __init__(self, *args: Any, markets: list[Market], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        final = Auction.objects.filter(state=Auction.State.FINAL)
        latest = final.filter(series__market__in=markets).values("series").annotate(day=Max("delivery_date"))
        self.fields["first_day"].initial = min((row["day"] for row in latest), default=None)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        return values | {"last_day": values.get("last_day") or values.get("first_day")}
