"""The traders' forms. They only collect: the function that each one calls does the checking."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any
from uuid import uuid4

from django import forms

from marketportal.accounts.models import Company, User
from marketportal.markets.clock import Clock, Period
from marketportal.markets.models import Area
from marketportal.obligations import calls, transfers
from marketportal.obligations.days import MarketDay, Order, Position
from marketportal.obligations.models import Call
from marketportal.obligations.overview import Held
from marketportal.obligations.repurchases import repurchase
from marketportal.participants.prequalification import prequalified_mw
from marketportal.web import FaultsForm


class SpanForm(FaultsForm):
    start = forms.TypedChoiceField(label="From", coerce=Clock.parse)
    end = forms.TypedChoiceField(label="To", coerce=Clock.parse)

    def offer_periods(self, periods: Sequence[Period]) -> None:
        self.fields["start"].choices = [(str(p.start_clock),) * 2 for p in periods]  # type: ignore[attr-defined]
        self.fields["end"].choices = [(str(p.end_clock),) * 2 for p in periods]  # type: ignore[attr-defined]


class _OrderForm(SpanForm):
    mw = forms.DecimalField(label="MW in each period", max_digits=8)
    reference = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)

    def order(self, trader: User, position: Position, day: date) -> Order:
        stated = {name: self.cleaned_data[name] for name in ("start", "end", "mw", "reference")}
        return Order(bsp=trader.company, sender=trader, position=position, day=day, **stated)


class HeldForm(_OrderForm):
    """About MW that the trader's BSP holds."""

    title: str
    button: str
    intro: str

    everything = forms.BooleanField(label="All that is left in these periods", required=False)

    def __init__(self, data: Any, *, trader: User, held: Held, first: Period | None) -> None:
        super().__init__(data)
        self.trader, self.held = trader, held
        self.offer_periods(held.day.last.periods)
        self.fields["mw"].required = False
        if first:
            self.initial = {"start": str(first.start_clock), "end": str(first.end_clock)}

    def clean(self) -> None:
        values = self.cleaned_data
        if "mw" in values and (values["mw"] is None) != values["everything"]:
            self.add_error("mw", "Either enter the MW, or tick “All that is left”.")

    def held_order(self) -> Order:
        return self.order(self.trader, self.held.position, self.held.delivery_date)

    def send(self, now: datetime) -> str:
        """Carry the order out, and say what has happened."""
        raise NotImplementedError


class RepurchaseForm(HeldForm):
    title = button = "Repurchase"
    intro = (
        "You keep your payment, and are charged the highest price of both auctions for these MW. "
        "That price is known once the second auction is final. A repurchase cannot be undone."
    )

    def send(self, now: datetime) -> str:
        return f"You have repurchased {repurchase(self.held_order(), now=now)}."


class ReportForm(HeldForm):
    title, button = "Cannot deliver", "Report to the TSO"
    intro = (
        "You are released from these MW and keep your payment. The TSO calls for offers to replace them, and "
        "you are charged the highest price of both auctions and any direct purchase. This cannot be undone."
    )

    reason = forms.CharField(max_length=300, required=False, help_text="Only the TSOs see this.")

    def send(self, now: datetime) -> str:
        call = calls.report(self.held_order(), reason=self.cleaned_data["reason"], now=now)
        return f"{call.area.tso} has been told that you cannot deliver {call}."


class TransferForm(HeldForm):
    title, button = "Transfer", "Propose the transfer"
    intro = (
        "The payment moves with the MW, and your lowest-paid MW go first. They stay yours until the "
        "receiver has accepted and the TSO has approved, which must be an hour before the first period."
    )

    receiver = forms.ModelChoiceField(
        Company.objects.none(), to_field_name="code", empty_label="Choose a BSP"
    )
    disclose_price = forms.BooleanField(
        label="The receiver may see my price",
        required=False,
        help_text="Needed for MW that are paid as bid, since their payment shows it.",
    )

    def __init__(self, data: Any, *, trader: User, held: Held, first: Period | None) -> None:
        super().__init__(data, trader=trader, held=held, first=first)
        others = transfers.receivers(trader.company, held.position, held.delivery_date)
        self.fields["receiver"].queryset = others  # type: ignore[attr-defined]
        if not any(line.as_bid for row in held.rows for line in row.lines):
            del self.fields["disclose_price"]

    def send(self, now: datetime) -> str:
        receiver, disclose = self.cleaned_data["receiver"], self.cleaned_data.get("disclose_price", False)
        transfer = transfers.propose(self.held_order(), receiver=receiver, disclose_price=disclose, now=now)
        return f"{receiver} has been asked to take over {transfer}."


class OfferForm(_OrderForm):
    price = forms.DecimalField(label="Price in EUR/MW/h", max_digits=12)
    area = forms.ModelChoiceField(Area.objects.none(), to_field_name="code", empty_label=None)

    def __init__(self, data: Any, *, trader: User, call: Call, now: datetime) -> None:
        super().__init__(data)
        self._trader, self._call = trader, call
        day = MarketDay.of(call)
        periods = day.periods_of(call)
        self.offer_periods(periods)
        first = next((period for period in periods if period.start > now), periods[0])
        self.initial = {"start": str(first.start_clock), "end": str(periods[-1].end_clock)}
        places = prequalified_mw(day.market, day.day, [trader.company])
        codes = [place.area for place in places if place.product == call.product.code]
        self.fields["area"].queryset = Area.objects.filter(code__in=codes)  # type: ignore[attr-defined]

    def send(self, now: datetime) -> None:
        position = Position(self._call.product, self.cleaned_data["area"])
        order = self.order(self._trader, position, self._call.delivery_date)
        calls.make_offer(self._call, order, price=self.cleaned_data["price"], now=now)
