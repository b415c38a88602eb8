"""What follows from a curtailment (Article 9 of the allocation methodology)."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_FLOOR, Decimal

from clearing.money import share
from clearing.result import TsoLine
from marketportal.accounts.models import Role
from marketportal.crosszonal.models import Allocation, Curtailment, ReplacementCost
from marketportal.filters import money, mw
from marketportal.markets.clock import Period
from marketportal.markets.models import Auction
from marketportal.notifications.outbox import notify

_RULE = (
    "Replacement capacity after a curtailment is paid by the TSO that asked for it, or by the agreed shares "
    "(Nordic market-based allocation methodology, Article 9)."
)


@dataclass(frozen=True)
class Cut:
    """One reservation under a curtailment. The final result itself stays as it is."""

    curtailment: Curtailment
    auction: Auction
    allocation: Allocation

    def __str__(self) -> str:
        return (
            f"{self.auction.series}, {self.period}: {mw(self.kept_mw)} of {mw(self.allocation.mw)} MW remain."
        )

    @property
    def period(self) -> Period:
        return self.auction.periods[self.allocation.period]

    @property
    def kept_mw(self) -> Decimal:
        """The reservation shrinks as the border does. Rounding down keeps it within its share."""
        exact: Decimal = self.allocation.mw * self.curtailment.capacity_mw / self.allocation.ntc_mw
        return exact.quantize(Decimal("0.1"), ROUND_FLOOR)


def cuts_of(curtailment: Curtailment, auction: Auction | None = None) -> list[Cut]:
    """The reservations that it shrinks, in one auction or in all of its day."""
    day = Auction.objects.filter(delivery_date=curtailment.day, state=Auction.State.FINAL)
    auctions = {each.pk: each for each in ([auction] if auction else day)}
    rows = Allocation.objects.filter(
        auction__in=auctions, border=curtailment.border_id, mw__gt=0, ntc_mw__gt=curtailment.capacity_mw
    )
    cuts = (Cut(curtailment, auctions[row.auction_id], row) for row in rows.order_by("auction", "period"))
    return [cut for cut in cuts if curtailment.touches(cut.period)]


def cuts_in(auction: Auction) -> list[Cut]:
    curtailments = Curtailment.objects.filter(day=auction.delivery_date).prefetch_related("border")
    return [cut for curtailment in curtailments for cut in cuts_of(curtailment, auction)]


def report_curtailment(curtailment: Curtailment, *, now: datetime) -> None:
    """The operators must replace what is cut off, and finance must know of a cost on its invoices."""
    cuts = cuts_of(curtailment)
    costs = [f"{cost}: {money(cost.amount)} EUR." for cost in curtailment.costs.all()]
    notify(
        {area.tso for cut in cuts for area in cut.auction.areas.values()},
        [Role.OPERATOR, Role.FINANCE] if costs else [Role.OPERATOR],
        subject=f"{curtailment.border} is curtailed on {curtailment.day} {curtailment.span}",
        body="\n".join([curtailment.reason, *map(str, cuts), *costs]),
        link=cuts[0].auction.url("result") if cuts else "",
        warning=True,
        now=now,
    )


def replacement_lines(auction: Auction) -> Iterator[TsoLine]:
    """What the TSO that bought replacement capacity gets from each other one, in the first period hit."""
    costs = ReplacementCost.objects.filter(
        curtailment__day=auction.delivery_date, product__market=auction.market
    ).select_related("product", "bought_by", "curtailment__requested_by")
    for cost in costs.prefetch_related("curtailment__border", "curtailment__shares__tso"):
        curtailment = cost.curtailment
        shares = {row.tso.code: row.percent for row in curtailment.shares.all()}
        for payer, amount in share(
            cost.amount, shares or {curtailment.requested_by.code: Decimal(1)}
        ).items():
            if amount and payer != cost.bought_by.code:
                yield TsoLine(
                    tso=cost.bought_by.code,
                    counterparty=payer,
                    kind="curtailment",
                    place=">".join(curtailment.border.zones),
                    product=cost.product.code,
                    period=next(period.index for period in auction.periods if curtailment.touches(period)),
                    mw=None,
                    price=None,
                    amount=amount,
                    rule=_RULE,
                )
