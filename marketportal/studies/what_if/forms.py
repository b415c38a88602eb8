"""A form for each kind of change. The choices are those of the study's markets."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms

from marketportal.accounts.models import Company
from marketportal.crosszonal.models import Border
from marketportal.markets.clock import Clock
from marketportal.markets.models import Area, Market, MarketSettings, Product, SubArea
from marketportal.studies.what_if.changes import BorderChange, BspRemoval, Change, DemandChange, LimitChange

MOST_CHANGES = 20

_Choices = list[tuple[str, str]]
_LARGEST = 100_000


def _plain(values: Iterable[str]) -> _Choices:
    return [(value, value) for value in values]


class Choices:
    """Read once for all of a page's forms."""

    def __init__(self, markets: list[Market]) -> None:
        self.markets, self.features = markets, markets[0].features

    @cached_property
    def areas(self) -> list[Area]:
        settings = MarketSettings.objects.filter(market__in=self.markets)
        return list(Area.objects.filter(pk__in=settings.values("areas")))

    @cached_property
    def products(self) -> _Choices:
        products = dict(Product.objects.filter(market__in=self.markets).values_list("code", "name"))
        return [("", "Each product"), *products.items()]

    @cached_property
    def sub_areas(self) -> list[SubArea]:
        return list(SubArea.objects.filter(area__in=self.areas).select_related("area"))

    @cached_property
    def borders(self) -> _Choices:
        borders = Border.objects.filter(source__in=self.areas, target__in=self.areas)
        return [(" ".join(border.zones), str(border)) for border in borders]

    @cached_property
    def bsps(self) -> _Choices:
        bsps = Company.objects.filter(prequalifications__product__market__in=self.markets).distinct()
        return [(bsp.code, f"{bsp.name} [{bsp.code}]") for bsp in bsps.order_by("name")]


class ClockField(forms.CharField):
    widget = forms.TextInput(attrs={"size": 5})

    def clean(self, value: Any) -> Clock:
        try:
            return Clock.parse(super().clean(value))
        except ValueError as error:
            raise forms.ValidationError(f"{error}.") from None


class ChangeForm(forms.Form):
    title: str

    market = forms.ChoiceField(required=False)

    def __init__(self, *args: Any, choices: Choices, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._choices = choices
        self._offer("market", [("", "Both"), *_plain(market.name for market in choices.markets)])
        if len(choices.markets) == 1:
            self.fields.pop("market", None)
        self._offer("product", choices.products)
        if len(choices.features.products) == 1:
            self.fields.pop("product", None)
        self._offer_places()

    def _offer_places(self) -> None:
        raise NotImplementedError

    def change(self) -> Change:
        raise NotImplementedError

    def _offer(self, name: str, choices: _Choices) -> None:
        if isinstance(field := self.fields.get(name), forms.ChoiceField):
            field.choices = choices


class _FigureForm(ChangeForm):
    how = forms.ChoiceField(label="Change", choices={"add": "By MW", "percent": "By percent", "set": "To MW"})
    amount = forms.DecimalField(min_value=-_LARGEST, max_value=_LARGEST, decimal_places=2, required=False)
    start = ClockField(label="From", initial="00:00", max_length=10)
    end = ClockField(label="Until", initial="24:00", max_length=10)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if "start" in values and "end" in values:
            start, end = values["start"], values["end"].as_end()
            if start.repeat or end.repeat:
                self.add_error("end", "Leave out A and B. The repeated hour changes both times.")
            elif start.minutes >= end.minutes:
                self.add_error("end", "The end is not after the start.")
            else:
                values |= {"start": str(start), "end": str(end)}
        if values.get("how") == "lift":
            values["amount"] = Decimal(0)
        elif (
            "how" in values and "amount" in values and (cause := self._fault(values["how"], values["amount"]))
        ):
            self.add_error("amount", cause)
        return values

    def _fault(self, how: str, amount: Decimal | None) -> str:
        if amount is None:
            return "Enter a number. A negative one lowers the figure."
        if how == "percent":
            return "" if -100 <= amount <= 1000 else "Enter from -100 to 1,000 percent."
        return self._choices.markets[0].volume_fault(amount if how == "set" else abs(amount))


class DemandForm(_FigureForm):
    title = "Demand"
    field_order = ["market", "area", "product"]

    area = forms.ChoiceField(required=False)
    product = forms.ChoiceField(required=False)

    def _offer_places(self) -> None:
        self._offer("area", [("", "Each area"), *_plain(area.code for area in self._choices.areas)])

    def change(self) -> Change:
        return DemandChange(**self.cleaned_data)


class LimitForm(_FigureForm):
    title = "Limit"
    field_order = ["areas", "market", "sub_area", "product", "bound"]

    areas = forms.MultipleChoiceField(label="On these areas together", widget=forms.CheckboxSelectMultiple)
    sub_area = forms.ChoiceField(label="Sub-area", required=False)
    product = forms.ChoiceField(required=False)
    bound = forms.ChoiceField(choices={"min_mw": "Minimum", "max_mw": "Maximum"})
    how = forms.ChoiceField(
        label="Change", choices={"set": "To MW", "add": "By MW", "percent": "By percent", "lift": "Lift it"}
    )

    def _offer_places(self) -> None:
        choices = self._choices
        self._offer("areas", _plain(area.code for area in choices.areas))
        self._offer("sub_area", [("", "None"), *_plain(map(str, choices.sub_areas))])
        if not (choices.features.sub_areas and choices.sub_areas):
            del self.fields["sub_area"]

    def clean(self) -> dict[str, Any]:
        values = super().clean()
        if "areas" in values:
            values["areas"] = sorted(set(values["areas"]))
        if values.get("sub_area"):
            area, values["sub_area"] = values["sub_area"].split()
            if values.get("areas", [area]) != [area]:
                self.add_error("areas", f"For this sub-area, tick {area} alone.")
        return values

    def change(self) -> Change:
        return LimitChange(**self.cleaned_data)


class BorderForm(_FigureForm):
    title = "Border"
    field_order = ["border", "both_ways", "figure"]

    market = None  # type: ignore[assignment]  # the markets share their borders
    border = forms.ChoiceField()
    both_ways = forms.BooleanField(required=False, initial=True)
    figure = forms.ChoiceField(choices={"ntc_mw": "NTC in MW", "limit_percent": "Default limit in %"})
    how = forms.ChoiceField(label="Change", choices={"add": "By", "percent": "By percent of it", "set": "To"})

    def _offer_places(self) -> None:
        self._offer("border", self._choices.borders)

    def _fault(self, how: str, amount: Decimal | None) -> str:
        if amount is None or how == "percent" or self.cleaned_data.get("figure") != "limit_percent":
            return super()._fault(how, amount)
        return (
            "" if (0 if how == "set" else -100) <= amount <= 100 else "A limit is from 0 to 100 % of the NTC."
        )

    def change(self) -> Change:
        values = dict(self.cleaned_data)
        source, target = values.pop("border").split()
        return BorderChange(source=source, target=target, **values)


class BspForm(ChangeForm):
    title = "Without a BSP"

    bsp = forms.ChoiceField(label="BSP")

    def _offer_places(self) -> None:
        self._offer("bsp", self._choices.bsps)

    def change(self) -> Change:
        return BspRemoval(**self.cleaned_data)


def change_forms(choices: Choices) -> dict[str, type[ChangeForm]]:
    """By the tag of their change."""
    borders: dict[str, type[ChangeForm]] = {"border": BorderForm} if choices.features.borders else {}
    return {"demand": DemandForm, "limit": LimitForm, **borders, "bsp": BspForm}


def typed_values(change: dict[str, Any]) -> dict[str, Any]:
    """A stored change, as its form holds it."""
    values = dict(change)
    if "source" in change:
        values["border"] = f"{change['source']} {change['target']}"
    if change.get("sub_area"):
        values["sub_area"] = f"{change['areas'][0]} {change['sub_area']}"
    return values
