"""Clear a first or a second auction: select the bids, then price and settle them."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from msgspec.structs import replace

from clearing import watch
from clearing.case import Bid, Case, Deferred, Earlier, at, optional_at
from clearing.forcing import Aims, aims_of
from clearing.money import bsp_payments, cents, tso_net
from clearing.nordic_fcr import settlement
from clearing.nordic_fcr.problem import CENTS_PER_EUR, UNITS_PER_MW, counts_towards, product_problem
from clearing.nordic_fcr.selection import select
from clearing.result import Award, Result, TsoLine, UnmetMinimum

_ZERO = Decimal(0)


def clear(case: Case, *, gap: float) -> Result:
    taken, excess = _select(case, gap)
    watch.current().report("pricing")
    return _result(case, taken, excess)


def force(case: Case, bid: Bid, *, gap: float) -> Aims:
    """The aims of the best selection that holds the whole bid. To the others it is volume already held."""
    held = [Earlier(bid.bsp, bid.area, bid.product, period, bid.mw, bid.price) for period in bid.periods]
    others = [other for other in case.bids if other.id != bid.id]
    taken, excess = _select(replace(case, bids=others, earlier=[*case.earlier, *held]), gap)
    return aims_of(_result(case, taken | {(bid.id, period) for period in bid.periods}, excess))


def _select(case: Case, gap: float) -> tuple[set[tuple[str, int]], int]:
    allocation, excess = select([product_problem(case, product) for product in case.products], gap=gap)
    return {(offer.bid, period) for offer, periods in allocation.items() for period in periods}, excess


def _result(case: Case, taken: set[tuple[str, int]], excess: int) -> Result:
    outcome = _Outcome(case, taken)
    cost, awards = outcome.cost(), list(outcome.awards())
    result = Result(
        cost=cents(cost),
        bound=cents(cost - excess * outcome.hours / UNITS_PER_MW / CENTS_PER_EUR),
        accepted=outcome.accepted(),
        prices={code: outcome.prices() for code in sorted(area.code for area in case.areas)},
        shortfall=outcome.shortfall(),
        bsp_payments=bsp_payments(case, awards),
        awards=awards,
        unmet_minimums=list(outcome.unmet_minimums()),
        repurchase_charges=outcome.repurchase_charges(),
    )
    if case.deferred is not None:
        return result
    lines = list(outcome.tso_lines())
    return replace(result, tso_lines=lines, tso_net=tso_net(case, lines))


class _Book:
    """What is wanted and what is held of one product in one period."""

    def __init__(self) -> None:
        self.demand_mw: dict[str, Decimal] = defaultdict(Decimal)
        self.bids: list[Bid] = []
        self.earlier: list[Earlier] = []
        self.curve: list[Deferred] = []

    def held(self) -> list[tuple[Bid | Earlier, Decimal]]:
        """The MW of both auctions after repurchases, by where they come from."""
        kept = ((earlier, earlier.mw - earlier.repurchased_mw) for earlier in self.earlier)
        return [*((bid, bid.mw) for bid in self.bids), *kept]

    def holdings(self) -> list[settlement.Holding]:
        return [settlement.Holding(source.area, mw, source.price) for source, mw in self.held()]

    def marginal_price(self) -> Decimal | None:
        """Article 12.3: the dearest bid that this auction accepts."""
        return max((bid.price for bid in self.bids), default=None)

    def defer(self) -> tuple[Decimal, Decimal]:
        """Article 10.2: the hourly cost of the demand left to the second auction, and the MW left unmet."""
        open_mw = max(_ZERO, sum(self.demand_mw.values(), _ZERO) - sum(mw for _, mw in self.held()))
        cost = _ZERO
        for step in sorted(self.curve, key=lambda step: step.price):
            mw = min(open_mw, step.mw)
            cost, open_mw = cost + mw * step.price, open_mw - mw
        return cost, open_mw


class _Outcome:
    """The figures that follow from the (bid id, period) pairs that are accepted."""

    def __init__(self, case: Case, taken: set[tuple[str, int]]) -> None:
        self.hours = Decimal(case.period_minutes) / 60
        self._case, self._taken = case, taken
        ids = {bid_id for bid_id, _ in taken}
        self._winners = sorted((bid for bid in case.bids if bid.id in ids), key=lambda bid: bid.id)
        self._books: dict[str, list[_Book]] = defaultdict(lambda: [_Book() for _ in range(case.periods)])
        self._products = case.products
        for row in case.demand:
            for period, book in enumerate(self._books[row.product]):
                book.demand_mw[row.area] += at(row.mw, period)
        for bid, period in self._awarded():
            self._books[bid.product][period].bids.append(bid)
        for earlier in case.earlier:
            self._books[earlier.product][earlier.period].earlier.append(earlier)
        for step in case.deferred or ():
            self._books[step.product][step.period].curve.append(step)

    def _awarded(self) -> Iterator[tuple[Bid, int]]:
        return ((bid, t) for bid in self._winners for t in bid.periods if (bid.id, t) in self._taken)

    def cost(self) -> Decimal:
        """Article 10.4, with the expected cost of the deferred volume."""
        bids = sum((bid.mw * bid.price for bid, _ in self._awarded()), _ZERO)
        return (bids + sum(book.defer()[0] for books in self._books.values() for book in books)) * self.hours

    def accepted(self) -> dict[str, list[Decimal]]:
        return {
            bid.id: [bid.mw if (bid.id, period) in self._taken else _ZERO for period in bid.periods]
            for bid in self._winners
        }

    def prices(self) -> dict[str, list[Decimal | None]]:
        return {name: [book.marginal_price() for book in self._books[name]] for name in self._products}

    def shortfall(self) -> dict[str, list[Decimal]]:
        return {name: [book.defer()[1] for book in self._books[name]] for name in self._products}

    def awards(self) -> Iterator[Award]:
        """Article 12."""
        as_bid, prices = settlement.is_pay_as_bid(self._case.delivery_date), self.prices()
        for bid, period in self._awarded():
            price = bid.price if as_bid else prices[bid.product][period] or _ZERO
            yield Award(bid.id, period, bid.mw, price, cents(bid.mw * price * self.hours), as_bid)

    def unmet_minimums(self) -> Iterator[UnmetMinimum]:
        """Minimums apply in the second auction only."""
        for limit in sorted(self._case.limits, key=repr) if self._case.deferred is None else ():
            missing_mw = []
            for period, book in enumerate(self._books[limit.product]):
                held_mw = sum(mw for source, mw in book.held() if counts_towards(limit, source))
                missing_mw.append(max(_ZERO, (optional_at(limit.min_mw, period) or _ZERO) - held_mw))
            if any(missing_mw):
                yield UnmetMinimum(
                    areas=limit.areas, product=limit.product, sub_area=limit.sub_area, mw=missing_mw
                )

    def repurchase_charges(self) -> dict[str, Decimal]:
        """Article 9.3."""
        charges: dict[str, Decimal] = defaultdict(Decimal)
        for books in self._books.values():
            for book in books:
                holdings = book.holdings()
                for earlier in book.earlier:
                    if earlier.repurchased_mw:
                        charges[earlier.bsp] += settlement.repurchase_charge(
                            mw=earlier.repurchased_mw, holdings=holdings, hours=self.hours
                        )
        return dict(sorted(charges.items()))

    def tso_lines(self) -> Iterator[TsoLine]:
        for product, books in sorted(self._books.items()):
            for period, book in enumerate(books):
                yield from settlement.tso_lines(
                    delivery_date=self._case.delivery_date,
                    hours=self.hours,
                    areas=self._case.areas,
                    product=product,
                    period=period,
                    demand_mw=book.demand_mw,
                    holdings=book.holdings(),
                )
