"""Each reason's claim, checked the slow and plain way against the case and the result alone."""

from decimal import Decimal
from itertools import combinations_with_replacement
from math import floor

from clearing.case import at, optional_at
from clearing.money import cents


class Claims:
    """One method for each code. It gets the bid, the period and the reason's figures."""

    def __init__(self, case, result):
        self.case, self.result = case, result
        self.bids = {bid.id: bid for bid in case.bids}
        self.step = Decimal("0.1") if case.rules == "nordic-fcr" else 1
        self.hours = Decimal(case.period_minutes) / 60

    def check(self, reason):
        bid, figures = self.bids[reason.bid], dict(reason.figures)
        if "half" in figures:
            bid = self.other_half(bid)
            assert bid.product == figures.pop("half")
        period = figures.pop("period", reason.period)
        assert period in bid.periods
        assert figures.pop("bid_price", bid.price) == bid.price
        assert figures.pop("left_mw", None) in (None, bid.mw - self.got(bid, period))
        if "price" in figures:
            assert (figures.pop("price") or 0) == self.price(bid, period)
        getattr(self, reason.code)(bid, period, **figures)

    def got(self, bid, period):
        volumes = self.result.accepted.get(bid.id)
        return volumes[period - bid.period] if volumes and period in bid.periods else 0

    def price(self, bid, period, area=None):
        return self.result.prices[area or bid.area][bid.product][period] or 0

    def least(self, bid):
        return bid.mw if bid.indivisible or self.case.rules == "nordic-fcr" else bid.min_mw or 1

    def other_half(self, bid):
        (other,) = (b for b in self.case.bids if (b.bsp, b.link) == (bid.bsp, bid.link) and b is not bid)
        return other

    def counts(self, limit, source):
        sub_area = getattr(source, "sub_area", None)
        return (
            source.product == limit.product
            and source.area in limit.areas
            and limit.sub_area in (None, sub_area)
        )

    def held(self, period, counts):
        before = (row for row in self.case.earlier if row.period == period and counts(row))
        bought = sum(self.got(bid, period) for bid in self.case.bids if counts(bid))
        return bought + sum(row.mw - row.repurchased_mw for row in before)

    def volume(self, limit, period):
        return self.held(period, lambda source: self.counts(limit, source))

    def named(self, place):
        sub_area, _, areas = place.rpartition(" in ")
        return [x for x in self.case.limits if (x.areas, x.sub_area or "") == (areas.split(" + "), sub_area)]

    def steps(self, bid, period):
        """The prices and MW that were left to the second auction."""
        wanted = sum(at(row.mw, period) for row in self.case.demand if row.product == bid.product)
        wanted -= self.held(period, lambda source: source.product == bid.product)
        used = []
        for step in sorted(self.case.deferred or (), key=lambda step: step.price):
            if (step.product, step.period) == (bid.product, period) and wanted > 0:
                used.append((step.price, min(step.mw, wanted)))
                wanted -= step.mw
        return used

    def margin(self, bid, period):
        return max([self.price(bid, period), *(price for price, _ in self.steps(bid, period))]) - bid.price

    def exported(self, source, target, product, period):
        rows = self.result.exchanges or ()
        return sum(x.mw[period] for x in rows if (x.source, x.target, x.product) == (source, target, product))

    def reserved_and_limit(self, border, period):
        reserved = self.exported(border.source, border.target, "up", period)
        reserved += self.exported(border.target, border.source, "down", period)
        limit = floor(at(border.ntc_mw, period) * at(border.limit_percent, period) / 100)
        return reserved, max(0, limit - at(border.reserved_mw, period))

    def load_and_limit(self, element, period):
        (row,) = (row for row in self.result.elements if row.name == element.name)
        return row.mw[period], at(element.ram_mw, period) * at(element.limit_percent, period) / 100

    def fits(self, element, border, period):
        per_mw = element.ptdf[border.source] - element.ptdf[border.target]
        load, limit = self.load_and_limit(element, period)
        return (limit - load) // per_mw if per_mw > 0 else 10**6

    def ways(self, area, product, period):
        for border in self.case.borders:
            ends = border.source, border.target
            exporter, importer = ends if product == "up" else ends[::-1]
            reserved, limit = self.reserved_and_limit(border, period)
            room = min([limit - reserved, *(self.fits(x, border, period) for x in self.case.elements)])
            if exporter == area and room > 0:
                yield importer, at(border.value, period), room
            if importer == area and (mw := self.exported(exporter, importer, product, period)):
                yield exporter, -at(border.value, period), mw

    def reach(self, bid, period):
        """By trying every path."""
        if self.case.rules != "nordic-frr":
            return {area.code: 0 for area in self.case.areas}
        best, paths = {}, [([bid.area], 0)]
        for path, value in paths:
            best[path[-1]] = min(value, best.get(path[-1], value))
            ways = self.ways(path[-1], bid.product, period)
            paths += [([*path, area], value + more) for area, more, _ in ways if area not in path]
        return best

    def full_maximums(self, bid, period):
        needs = self.step if self.got(bid, period) else self.least(bid)
        return [
            limit
            for limit in self.case.limits
            if self.counts(limit, bid)
            and (most := optional_at(limit.max_mw, period)) is not None
            and self.volume(limit, period) + needs > most
        ]

    def kept_by(self, other, bid, period):
        """The minimums that need the other bid, and that this one cannot serve."""
        got = self.got(other, period)
        step = self.step if got > self.least(other) else got
        return [
            limit
            for limit in (self.case.limits if self.case.deferred is None else ())
            if self.counts(limit, other)
            and not self.counts(limit, bid)
            and self.volume(limit, period) - step < (optional_at(limit.min_mw, period) or 0)
        ]

    def rivals(self, bid, period):
        """The accepted bids that it could replace: the dearer ones, and the equally dear ones."""
        reach, full = self.reach(bid, period), self.full_maximums(bid, period)
        narrowest = sorted(full, key=lambda limit: (len(limit.areas), not limit.sub_area, repr(limit)))[:1]
        others = [
            other
            for other in self.case.bids
            if other is not bid and other.product == bid.product and self.got(other, period)
            if other.area in reach and not self.kept_by(other, bid, period)
            if all(self.counts(limit, other) for limit in narrowest)
        ]
        dearer = [other for other in others if other.price > bid.price + reach[other.area]]
        return dearer, [other for other in others if other.price == bid.price and not reach[other.area]]

    def above_price(self, bid, period, area):
        assert area == bid.area
        assert bid.price > self.result.prices[area][bid.product][period]

    def marginal(self, bid, period, accepted_mw, offered_mw):
        assert 0 < accepted_mw == self.got(bid, period) < offered_mw == bid.mw
        assert self.rivals(bid, period) == ([], [])

    def not_needed(self, bid, period):
        assert not self.got(bid, period)
        assert self.rivals(bid, period) == ([], [])
        assert all(price < bid.price for price, _ in self.steps(bid, period))

    def no_price(self, bid, period, area):
        assert area == bid.area
        assert self.result.prices[area][bid.product][period] is None

    def later_in_tie(self, bid, period):
        dearer, equal = self.rivals(bid, period)
        assert not dearer
        assert all(other.submitted_at <= bid.submitted_at for other in equal)
        assert any(other.submitted_at < bid.submitted_at for other in equal)

    def tie(self, bid, period):
        dearer, equal = self.rivals(bid, period)
        assert not dearer
        if bid.price not in dict(self.steps(bid, period)):
            times = [other.submitted_at for other in equal]
            own = bid.submitted_at
            assert equal
            assert None in [own, *times] or max(times) > own or min(times) == own

    def too_large(self, bid, period, needs_mw, replaceable_mw, whole=True):
        assert needs_mw == self.least(bid)
        assert whole == (bid.indivisible or self.case.rules == "nordic-fcr")
        assert not self.got(bid, period)
        others = [other for kind in self.rivals(bid, period) for other in kind]
        volume = sum(self.got(other, period) for other in others)
        if self.case.rules == "nordic-frr":
            home = sum(self.got(other, period) for other in others if other.area == bid.area)
            volume = min(volume, home + sum(mw for *_, mw in self.ways(bid.area, bid.product, period)))
        if not self.full_maximums(bid, period):
            volume += sum(mw for price, mw in self.steps(bid, period) if price >= bid.price)
        assert 0 < volume < needs_mw
        assert replaceable_mw == (None if len({other.bsp for other in others} - {bid.bsp}) == 1 else volume)

    def minimum_volume(self, bid, period, **figures):
        self.too_large(bid, period, whole=False, **figures)

    def displaced(self, bid, period):
        dearer, _ = self.rivals(bid, period)
        assert dearer
        for other in dearer:
            got = self.got(other, period)
            whole = got == self.least(other)
            too_large = got > bid.mw - self.got(bid, period) or (self.case.borders and other.area != bid.area)
            assert other.length > 1 or (whole and (other.link or too_large))

    def left_to_second_auction(self, bid, period, deferred_mw, expected):
        steps = self.steps(bid, period)
        assert deferred_mw == sum(mw for _, mw in steps) > 0
        assert bid.price >= expected == max(steps)[0]

    def minimum_duration(self, bid, period, min_hours, loss, mean_price):
        assert min_hours == bid.min_length * self.hours
        assert self.margin(bid, period) >= 0 or not self.price(bid, period)
        gains = []
        for first, last in combinations_with_replacement(bid.periods, 2):
            run = range(first, last + 1)
            pattern = "".join("x" if t in run or self.got(bid, t) else " " for t in bid.periods)
            allowed = all(len(stretch) >= bid.min_length for stretch in pattern.split())
            if period in run and allowed and not any(self.got(bid, t) for t in run):
                gains.append((sum(self.margin(bid, t) for t in run), len(run)))
        best = max(gains)[0]
        assert best < 0
        assert loss == cents(-best * bid.mw * self.hours)
        assert mean_price in [cents(bid.price + gain / length) for gain, length in gains if gain == best]

    def block_loses(self, bid, period, loss, mean_price):
        gain = sum(self.margin(bid, t) for t in bid.periods)
        assert bid.length > 1
        assert gain < 0
        assert loss == cents(-gain * (bid.mw - self.got(bid, period)) * self.hours)
        assert mean_price == cents(bid.price + gain / bid.length)

    def pair_loses(self, bid, period, loss, other_bid_price, other_price):
        other = self.other_half(bid)
        assert (other_bid_price, other_price) == (other.price, self.price(other, period))
        gain = max(
            own_mw * self.margin(bid, period) + other_mw * self.margin(other, period)
            for own_mw in (self.least(bid), bid.mw)
            for other_mw in (self.least(other), other.mw)
        )
        assert gain < 0
        assert loss == cents(-gain * self.hours)

    def group(self, bid, period, group, winner, winner_mw):
        other = self.bids[winner]
        assert other is not bid
        assert (other.bsp, other.exclusive) == (bid.bsp, bid.exclusive) == (bid.bsp, group)
        assert winner_mw == self.got(other, period) > 0

    def maximum(self, bid, period, place, max_mw, room_mw, needs_mw):
        full = [limit for limit in self.full_maximums(bid, period) if limit in self.named(place)]
        limit = next(limit for limit in full if optional_at(limit.max_mw, period) == max_mw)
        assert room_mw == (None if limit.sub_area else max(0, max_mw - self.volume(limit, period)))
        assert needs_mw == (self.step if self.got(bid, period) else self.least(bid))

    def minimum_elsewhere(self, bid, period, place, min_mw):
        accepted = [b for b in self.case.bids if self.got(b, period)]
        kept = [
            limit
            for other in accepted
            if other.price > bid.price + self.reach(bid, period).get(other.area, other.price)
            for limit in self.kept_by(other, bid, period)
        ]
        assert any(x in self.named(place) and optional_at(x.min_mw, period) == min_mw for x in kept)

    def closed_border(self, bid, period, other_area, other_price, border):
        (full,) = (each for each in self.case.borders if f"{each.source} to {each.target}" == border)
        near, far = (full.source, full.target)[:: 1 if bid.product == "up" else -1]
        assert near in self.reach(bid, period)
        assert far == other_area not in self.reach(bid, period)
        assert bid.price < other_price == self.price(bid, period, other_area)
        return full

    def border_full(self, bid, period, limit_mw, reserved_mw, **figures):
        border = self.closed_border(bid, period, **figures)
        assert (reserved_mw, limit_mw) == self.reserved_and_limit(border, period)
        assert reserved_mw >= limit_mw

    def element_full(self, bid, period, element, limit_mw, load_mw, **figures):
        (full,) = (each for each in self.case.elements if each.name == element)
        assert (load_mw, limit_mw) == self.load_and_limit(full, period)
        assert self.fits(full, self.closed_border(bid, period, **figures), period) <= 0

    def border_value(self, bid, period, other_area, other_price, value):
        assert value == self.reach(bid, period)[other_area]
        assert bid.price < other_price == self.price(bid, period, other_area) <= bid.price + value

    def no_saving(self, bid, period):
        assert self.result.cost == self.result.bound

    def within_gap(self, bid, period, gap):
        assert 0 < gap == self.result.cost - self.result.bound

    def paid_as_bid(self, bid, period, paid):
        (award,) = (each for each in self.result.awards if (each.bid, each.period) == (bid.id, period))
        assert award.as_bid
        assert paid == award.price >= bid.price

    def sub_area_minimum(self, bid, period, paid, place, min_mw, free_price):
        self.paid_as_bid(bid, period, paid)
        assert any(self.counts(x, bid) and optional_at(x.min_mw, period) == min_mw for x in self.named(place))
        free = self.result.without_sub_area_minimums.prices[bid.area][bid.product][period]
        assert bid.price > free_price == (free or 0)
