"""The money that every rulebook reports: cost, the BSPs' lines and the TSOs' lines."""

from collections import defaultdict
from collections.abc import Container, Mapping
from decimal import Decimal
from typing import NamedTuple

from clearing.verifier.figures import ZERO, Cell, Rejected, same, same_amounts, to_cent
from clearing.verifier.selection import Selection


class Line(NamedTuple):
    """What tells one of the TSOs' lines from another."""

    tso: str
    counterparty: str | None
    kind: str
    place: str
    product: str
    period: int


def check_cost(selection: Selection, *, other_eur_per_hour: Decimal = ZERO) -> None:
    """The cost may be stated exactly, or to the cent."""
    result = selection.result
    cost = (sum(bid.price * mw for bid, _, mw in selection.lines) + other_eur_per_hour) * selection.hours
    if result.cost != to_cent(cost):
        same("the cost", result.cost, cost)
    if not result.bound.is_finite() or result.bound > result.cost:
        raise Rejected(f"the bound {result.bound} is no lower bound on the cost {result.cost}")


def check_awards(
    selection: Selection,
    prices: Mapping[Cell, Decimal | None],
    *,
    as_bid: Container[tuple[str, int]] = (),
    all_as_bid: bool = False,
) -> None:
    """`as_bid` holds the bids and periods that get the higher of their own price and their area's."""
    awards = {(award.bid, award.period): award for award in selection.result.awards}
    same("the number of awards", len(selection.result.awards), len(selection.lines))
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for bid, period, mw in selection.lines:
        marginal = prices.get((bid.area, bid.product, period)) or ZERO
        own_price = all_as_bid or (bid.id, period) in as_bid
        price = bid.price if all_as_bid or (own_price and bid.price > marginal) else marginal
        amount = to_cent(mw * price * selection.hours)
        award = awards.get((bid.id, period))
        if award is None or (award.mw, award.price, award.amount) != (mw, price, amount):
            raise Rejected(
                f"the award of bid {bid.id!r} in period {period} should be {mw} MW at {price} for {amount}, "
                f"not {award}"
            )
        # Where both prices are the same, either label is true.
        if award.as_bid != own_price and (award.as_bid or price != marginal):
            same(f"as_bid of bid {bid.id!r} in period {period}", award.as_bid, own_price)
        totals[bid.bsp] += amount
    same_amounts("bsp_payments", selection.result.bsp_payments, totals)


def stated_lines(selection: Selection) -> dict[Line, Decimal]:
    lines = {}
    for row in selection.result.tso_lines or ():
        line = Line(row.tso, row.counterparty, row.kind, row.place, row.product, row.period)
        if line in lines:
            raise Rejected(f"tso_lines has {line} twice")
        lines[line] = row.amount
        # An invoice shows these lines as MW x price, so they must add up on paper.
        if row.kind in ("net_position", "exchange") and row.mw is not None and row.price is not None:
            same(f"MW x price of {line}", to_cent(abs(row.mw * row.price) * selection.hours), abs(row.amount))
    return lines


def check_lines(selection: Selection, stated: Mapping[Line, Decimal], due: Mapping[Line, Decimal]) -> None:
    """The lines are those that are due, each TSO's net is their sum, and nothing is left over.

    A line between two areas of one TSO moves no money, and may be left out.
    """
    needed = {line: amount for line, amount in due.items() if line.tso != line.counterparty or line in stated}
    same_amounts("the amount", stated, needed)
    result = selection.result
    if result.tso_net is None:
        raise Rejected("tso_net is missing")
    net: dict[str, Decimal] = defaultdict(Decimal)
    for line in result.tso_lines or ():
        net[line.tso] += line.amount
        if line.counterparty is not None:
            net[line.counterparty] -= line.amount
    same("the sum of tso_net", sum(result.tso_net.values()), ZERO)
    same_amounts("tso_net", result.tso_net, net)
