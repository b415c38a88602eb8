"""Simple changes that would improve a selection. Finding none proves no optimum, but one refutes it."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from datetime import datetime
from decimal import Decimal
from itertools import pairwise, product

from clearing.case import Bid, Limit, optional_at
from clearing.verifier.figures import CENT, ONE, ZERO, Cell, Rejected
from clearing.verifier.selection import Selection, covers


def _stands_alone(bid: Bid) -> bool:
    return bid.link is None and bid.exclusive is None


def check_earlier_first(selection: Selection) -> None:
    """Of two bids that are alike but for their time, the earlier never gets less."""
    taken_mw = selection.taken_mw
    prices = {bid.price for bid, _, _ in selection.lines if bid.submitted_at}
    alike: dict[Hashable, list[tuple[datetime, Decimal, str]]] = defaultdict(list)
    for bid in selection.case.bids if prices else ():
        if bid.submitted_at and bid.price in prices and _stands_alone(bid):
            where = bid.area, bid.sub_area, bid.product, bid.period, bid.length, bid.min_length
            terms = bid.price, bid.mw, bid.indivisible, bid.min_mw
            alike[where, terms].append((bid.submitted_at, -taken_mw.get(bid.id, ZERO), bid.id))
    for bids in alike.values():
        bids.sort()
        for (_, earlier_mw, earlier), (_, later_mw, later) in pairwise(bids):
            if -earlier_mw < -later_mw:
                raise Rejected(f"bid {later!r} is preferred to the earlier bid {earlier!r}, which is alike")


class Swaps:
    """The Nordic markets' single bids, which can change without any other bid changing."""

    def __init__(self, selection: Selection, limits: list[Limit]) -> None:
        self._selection = selection
        self._limits: dict[tuple[str, str], list[Limit]] = defaultdict(list)
        for limit in limits:
            for area in limit.areas:
                self._limits[area, limit.product].append(limit)
        # For each sub-area of a cell and each step in MW: the cheapest bid that can give a step more, and
        # the dearest that can give a step less.
        self._more: dict[Cell, dict[tuple[str | None, Decimal], Bid]] = defaultdict(dict)
        self._less: dict[Cell, dict[tuple[str | None, Decimal], Bid]] = defaultdict(dict)
        for bid in selection.case.bids:
            if bid.length > 1 or not _stands_alone(bid):
                continue
            cell, least = (bid.area, bid.product, bid.period), selection.least_mw(bid)
            mw = selection.taken_mw.get(bid.id)
            if mw is None or mw < bid.mw:
                offers, kind = self._more[cell], (bid.sub_area, ONE if mw else least)
                if bid.price < offers.setdefault(kind, bid).price:
                    offers[kind] = bid
            if mw:
                offers, kind = self._less[cell], (bid.sub_area, ONE if mw > least else least)
                if bid.price > offers.setdefault(kind, bid).price:
                    offers[kind] = bid

    def _within_limits(self, mw: Decimal, *, more: Bid, less: Bid | None = None) -> bool:
        """Whether `more` can give `mw` more, and `less` that much less, with no limit the worse for it."""
        selection, period = self._selection, more.period
        for limit in self._limits[more.area, more.product]:
            maximum = optional_at(limit.max_mw, period)
            rises = covers(limit, more) and not (less and covers(limit, less))
            if rises and maximum is not None and selection.volume_under(limit, period) + mw > maximum:
                return False
        for limit in self._limits[less.area, less.product] if less else ():
            falls = less and covers(limit, less) and not covers(limit, more)
            if falls and selection.volume_under(limit, period) - mw < (
                optional_at(limit.min_mw, period) or 0
            ):
                return False
        return True

    def spare(self, cell: Cell) -> Iterator[Bid]:
        """Bids that could give more within every maximum."""
        for (_, mw), bid in self._more.get(cell, {}).items():
            if self._within_limits(mw, more=bid):
                yield bid

    def check_minimums(self, limits: list[Limit]) -> None:
        for limit, period in product(limits, self._selection.periods):
            for area in limit.areas if self._selection.missing_mw(limit, period) else ():
                for bid in self.spare((area, limit.product, period)):
                    if covers(limit, bid):
                        raise Rejected(f"bid {bid.id!r} could fill the unmet minimum of {limit.areas}")

    def check_merit_order(self) -> None:
        """A cheaper bid may be passed over only within the gap, or the bound is not a true one."""
        for cell, dearest in self._less.items():
            for kind, less in dearest.items():
                if more := self._more[cell].get(kind):
                    self._check_saving((less.price - more.price) * kind[1], more=more, less=less)

    def check_import(self, *, exporter: Cell, importer: Cell, value: Decimal) -> None:
        """An imported MW must be cheaper than a local one, since a tie goes to the day-ahead market."""
        abroad = [bid for (_, mw), bid in self._less[exporter].items() if mw == 1]
        local = [bid for (_, mw), bid in self._more[importer].items() if mw == 1]
        for less, more in product(abroad, local):
            saving = less.price + value - more.price
            if saving >= 0 and self._within_limits(ONE, more=more, less=less):
                if not saving:
                    raise Rejected(f"bid {less.id!r} is imported, but local bid {more.id!r} costs the same")
                self._check_saving(saving, more=more, less=less)

    def _check_saving(self, eur_per_hour: Decimal, *, more: Bid, less: Bid) -> None:
        result = self._selection.result
        cost = result.cost - eur_per_hour * self._selection.hours
        if cost + CENT <= result.bound:  # cost and bound may each be rounded
            raise Rejected(f"bid {more.id!r} in place of {less.id!r} costs {cost}, which is below the bound")
