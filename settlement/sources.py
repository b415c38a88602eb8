"""Where lines come from: the final auctions for TSOs, and the ledger of obligations for BSPs."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from itertools import groupby
from operator import attrgetter

from django.db.models import QuerySet, Sum

from clearing.money import cents
from clearing.result import TsoLine
from marketportal.accounts.models import Company
from marketportal.auctions.procedures import procedure_of
from marketportal.crosszonal.models import ReplacementCost
from marketportal.markets.models import Area, Auction, Market
from marketportal.obligations.models import Obligation
from settlement.lines import Line, total
from settlement.models import Invoice
from settlement.months import days_of

_LEDGER_FIELDS = (
    *("bsp_id", "area__tso_id", "auction_id", "period", "kind", "as_bid", "call_id", "product_id", "area_id"),
    *("mw", "price", "amount", "bid_name", "bid_price", "sek_per_eur"),
)


@dataclass(frozen=True, kw_only=True)
class Account:
    """The month's lines between two companies, from the supplier's side."""

    kind: Invoice.Kind
    supplier: Company
    customer: Company
    lines: list[Line]

    @property
    def pair(self) -> frozenset[int]:
        return frozenset({self.supplier.pk, self.customer.pk})

    @property
    def issuer(self) -> Company:
        """Always a TSO: the supplier where that is one, and otherwise the customer."""
        return self.supplier if self.supplier.kind == Company.Kind.TSO else self.customer


def auctions_of(market: Market, month: date) -> QuerySet[Auction]:
    return Auction.objects.filter(series__market=market, delivery_date__range=days_of(month))


def late_changes(market: Market) -> dict[date, list[str]]:
    """By month, what can be entered long after it: the costs of curtailments, and who shares them."""
    costs = ReplacementCost.objects.filter(product__market=market)
    of_curtailment = ("day", "start", "border", "requested_by", "shares__tso", "shares__percent")
    rows = costs.values_list("product", "bought_by", "amount", *(f"curtailment__{f}" for f in of_curtailment))
    changes = defaultdict(list)
    for text, day in sorted((" ".join(map(str, row)), row[3]) for row in rows):
        changes[day.replace(day=1)].append(text)
    return changes


class Sources:
    """One market's month, as it stands now."""

    def __init__(self, market: Market, month: date) -> None:
        self._market = market
        self._auctions = {a.pk: a for a in auctions_of(market, month).filter(state=Auction.State.FINAL)}
        self._ledger = Obligation.objects.filter(auction__in=list(self._auctions))
        self._companies = Company.objects.in_bulk()
        settings = list(market.settings.order_by("-valid_from"))
        for auction in self._auctions.values():  # spares each of them a query
            auction.settings = next(each for each in settings if each.valid_from <= auction.delivery_date)

    @cached_property
    def _tso_lines(self) -> list[tuple[Auction, TsoLine]]:
        auctions = self._auctions.values()
        return [(auction, line) for auction in auctions for line in procedure_of(auction).tso_lines(auction)]

    def between_tsos(self) -> Iterator[Account]:
        """A border within one TSO's grid moves no money, and is on no invoice."""
        by_code = {company.code: company for company in self._companies.values()}
        accounts: dict[tuple[str, str], list[Line]] = defaultdict(list)
        for auction, source in self._tso_lines:
            one, other = source.tso, source.counterparty or self._common_account().code
            if one != other:
                line = _tso_line(auction, source)
                accounts[min(one, other), max(one, other)].append(line if one < other else line.reversed())
        for (one, other), lines in sorted(accounts.items()):
            lines.sort(key=attrgetter("day", "period"))
            if total(lines) < 0:
                one, other, lines = other, one, [line.reversed() for line in lines]
            yield Account(kind=Invoice.Kind.TSO, supplier=by_code[one], customer=by_code[other], lines=lines)

    def statements(self, bsps: Collection[int] | None = None) -> Iterator[Account]:
        """One for each BSP and each TSO in whose areas it delivered. Only one is in memory at a time."""
        products = dict(self._market.products.values_list("pk", "code"))
        areas = dict(Area.objects.values_list("pk", "code"))

        @cache
        def rule(auction_id: int, kind: str, as_bid: bool, call_id: int | None) -> str:
            return Obligation(
                auction=self._auctions[auction_id], kind=kind, as_bid=as_bid, call_id=call_id
            ).rule

        ledger = self._ledger if bsps is None else self._ledger.filter(bsp__in=bsps)
        rows = ledger.order_by("area__tso_id", "bsp_id", "starts_at", "pk").values_list(
            *_LEDGER_FIELDS, named=True
        )
        for (bsp, tso), own in groupby(rows.iterator(5000), attrgetter("bsp_id", "area__tso_id")):
            lines = [
                Line(
                    day=(auction := self._auctions[row.auction_id]).delivery_date,
                    period=row.period,
                    period_minutes=auction.settings.period_minutes,
                    auction=auction.series.code,
                    kind="award_as_bid" if row.as_bid and row.kind == "award" else row.kind,
                    product=products[row.product_id],
                    place=areas[row.area_id],
                    mw=row.mw,
                    price=row.price,
                    amount=row.amount,
                    rule=rule(row.auction_id, row.kind, row.as_bid, row.call_id),
                    bid=row.bid_name,
                    bid_price=row.bid_price,
                    sek_per_eur=row.sek_per_eur,
                )
                for row in own
            ]
            supplier, customer = self._companies[bsp], self._companies[tso]
            yield Account(kind=Invoice.Kind.BSP, supplier=supplier, customer=customer, lines=lines)

    def across_borders(self) -> dict[str, str]:
        """What each TSO receives, summed without the invoices so that they can be checked against it."""
        totals: dict[str, Decimal] = defaultdict(Decimal)
        for _, line in self._tso_lines:
            totals[line.tso] += line.amount
            if line.counterparty:
                totals[line.counterparty] -= line.amount
        return {tso: str(amount) for tso, amount in totals.items()}

    def to_bsps(self) -> dict[str, str]:
        """What each TSO pays, summed by the database. SQLite adds in binary fractions, hence the rounding."""
        totals = self._ledger.values_list("area__tso__code").annotate(Sum("amount")).order_by()
        return {tso: str(cents(amount)) for tso, amount in totals}

    def _common_account(self) -> Company:
        if self._market.common_account is None:
            raise LookupError(f"{self._market} settles through a common account, but has none")
        return self._market.common_account


def _tso_line(auction: Auction, source: TsoLine) -> Line:
    return Line(
        day=auction.delivery_date,
        period=source.period,
        period_minutes=auction.settings.period_minutes,
        auction=auction.series.code,
        kind=source.kind,
        product=source.product,
        place=source.place,
        mw=source.mw,
        price=source.price,
        amount=cents(source.amount),
        rule=source.rule,
    )
