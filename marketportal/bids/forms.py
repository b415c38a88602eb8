"""The web form for one bid. It only collects: `submit_bids` does the checking."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from decimal import Decimal
from typing import Any

from django import forms

from marketportal.accounts.models import Company
from marketportal.bids.entry import NAME_LENGTH, BidEntry
from marketportal.bids.models import Bid
from marketportal.bids.terms import optional_columns
from marketportal.filters import mw
from marketportal.markets.clock import Clock
from marketportal.markets.models import Auction, SubArea
from marketportal.participants.prequalification import prequalified_mw
from marketportal.web import FaultsForm
from tabular import trimmed


class BidForm(FaultsForm):
    bid_id = forms.CharField(label="Bid id", max_length=NAME_LENGTH, help_text="Your own name for this bid.")
    area = forms.ChoiceField()
    product = forms.ChoiceField()
    start = forms.TypedChoiceField(label="From", coerce=Clock.parse)
    end = forms.TypedChoiceField(label="To", coerce=Clock.parse)
    mw = forms.DecimalField(label="MW", min_value=Decimal("0.1"), max_digits=12)
    price = forms.DecimalField(max_digits=12)
    currency = forms.ChoiceField(choices=[("EUR", "EUR"), ("SEK", "SEK")])
    min_mw = forms.DecimalField(
        label="Minimum MW",
        required=False,
        max_digits=12,
        help_text="Accepted for at least this much, or not at all.",
    )
    sub_area = forms.ChoiceField(label="Sub-area", required=False)
    indivisible = forms.BooleanField(required=False, help_text="All of the MW, or nothing.")
    block = forms.BooleanField(
        required=False, help_text="One bid over all its periods, instead of one in each."
    )
    min_hours = forms.DecimalField(
        label="Minimum duration in hours",
        required=False,
        max_digits=6,
        help_text="Empty for the whole block.",
    )
    exclusive = forms.CharField(
        label="Exclusive group",
        required=False,
        help_text="Of bids with this name, at most one wins per period.",
    )
    link = forms.CharField(label="Linked pair", required=False, help_text="Both halves win, or neither.")
    other_mw = forms.DecimalField(
        label="MW of the other half",
        required=False,
        min_value=Decimal("0.1"),
        max_digits=12,
        help_text="Adds the bid in the opposite direction.",
    )
    other_price = forms.DecimalField(label="Price of the other half", required=False, max_digits=12)

    def __init__(self, data: Any, *, auction: Auction, bsp: Company, bid: Bid | None = None) -> None:
        super().__init__(data)
        self._auction, self._bsp, self._bid = auction, bsp, bid
        self._offer_choices()
        self.fields["price"].label = f"Price in {auction.market.price_unit}"
        if auction.settings.sek_allowed:
            self.fields["price"].label = "Price per MW and hour"
        for column, used in optional_columns(auction).items():
            if not used:
                del self.fields[column]
        if "link" not in self.fields or self._other_half():
            del self.fields["other_mw"], self.fields["other_price"]
        if bid:
            entry = bid.as_entry()
            self.initial = asdict(entry) | {
                "start": str(entry.start),
                "end": str(entry.end),
                "mw": mw(bid.mw),
            }
            self.fields["bid_id"].disabled = True

    def _offer_choices(self) -> None:
        """Only where the BSP is prequalified, or has this bid."""
        auction = self._auction
        places = prequalified_mw(auction.market, auction.delivery_date, [self._bsp])
        areas = {place.area for place in places} | ({self._bid.area.code} if self._bid else set())
        sub_areas = SubArea.objects.filter(area__code__in=areas).select_related("area")
        choices = {
            "area": [(code, code) for code in auction.areas if code in areas or not areas],
            "product": [(code, product.name) for code, product in auction.products.items()],
            "start": [(str(period.start_clock),) * 2 for period in auction.periods],
            "end": [(str(period.end_clock),) * 2 for period in auction.periods],
            "sub_area": [("", "None"), *((row.code, str(row)) for row in sub_areas)],
        }
        for name, options in choices.items():
            self.fields[name].choices = options  # type: ignore[attr-defined]

    def _other_half(self) -> list[Bid]:
        return other_halves(self._bid) if self._bid else []

    def clean(self) -> None:
        values = self.cleaned_data
        for name in ("bid_id", "link", "exclusive"):
            if name in values:
                values[name] = trimmed(values[name])
        if values.get("other_mw") and (values.get("other_price") is None or not values.get("link")):
            self.add_error("other_mw", "The other half needs a price, and the pair a name.")
        names = [] if self._bid else [values.get("bid_id")]
        if values.get("other_mw"):
            names += self._other_name()
        if taken := self._auction.bids.live().filter(bsp=self._bsp, name__in=names).first():
            self.add_error(
                "bid_id", f"You have a bid “{taken}” already. Change that one, or choose another id."
            )

    def _other_name(self) -> dict[str, str]:
        values = self.cleaned_data
        others = [code for code in self._auction.products if code != values.get("product")]
        return {f"{values.get('bid_id')} {code}": code for code in others[:1]}

    def entries(self) -> list[BidEntry]:
        """The bid, and where it is half of a pair, the other half with the same link, zone and hours."""
        values = dict(self.cleaned_data)
        other_mw, other_price = values.pop("other_mw", None), values.pop("other_price", None)
        entry = BidEntry(
            market=self._auction.series.code, delivery_date=self._auction.delivery_date, **values
        )
        if other_mw:
            [(name, product)] = self._other_name().items()
            return [
                entry,
                replace(entry, bid_id=name, product=product, mw=other_mw, price=other_price, min_mw=None),
            ]
        shared: dict[str, Any] = {
            "link": entry.link,
            "area": entry.area,
            "start": entry.start,
            "end": entry.end,
        }
        halves = self._other_half()
        return [entry, replace(halves[0].as_entry(), **shared)] if len(halves) == 1 else [entry]


def seen_in(data: Mapping[str, Any]) -> int:
    """The `latest_mark` that a page has sent back. Without one, its person has seen nothing."""
    mark = str(data.get("seen", ""))
    return int(mark) if mark.isdecimal() and len(mark) < 19 else 0


def other_halves(bid: Bid) -> list[Bid]:
    """The live bids that share this one's link in some of its periods."""
    if not bid.link:
        return []
    linked = bid.auction.bids.live().filter(bsp=bid.bsp, link=bid.link).exclude(name=bid.name)
    return [b for b in linked if b.period < bid.period + bid.length and bid.period < b.period + b.length]
