"""The rules word for word, applied to every allocation of a tiny case. Shares no code with the model."""

from collections import Counter
from itertools import product
from math import inf


class _Group:
    def __init__(self, areas, low, high):
        self.areas, self.low, self.high, self.inner = set(areas), low, high, []

    def all(self):
        return [self, *(group for inner in self.inner for group in inner.all())]


class Rules:
    def __init__(self, case):
        self.bids = case.bids
        self.demand = {row.area: row.mw for row in case.demand}
        self.root = _Group(self.demand, sum(self.demand.values()), None)
        for limit in sorted(case.limits, key=lambda limit: -len(limit.areas)):
            around = [group for group in self.root.all() if group.areas >= set(limit.areas)][-1]
            around.inner.append(_Group(limit.areas, limit.min_mw or 0, limit.max_mw))
        parts = [group.areas for group in self.root.all() if group.areas != self.root.areas]
        self.blocks = {frozenset(max([{a}] + [p for p in parts if a in p], key=len)) for a in self.demand}

    def best(self):
        choices = [(0, int(bid.mw)) if bid.indivisible else range(int(bid.mw) + 1) for bid in self.bids]
        ranked = sorted((self.aims(taken), taken) for taken in product(*choices) if self._fits(taken))
        return next(aims for aims, taken in ranked if self.allows(taken))

    def aims(self, taken):
        by_turn = Counter()
        for bid, mw in zip(self.bids, taken, strict=True):
            by_turn[bid.price, bid.submitted_at.timestamp() if bid.submitted_at else inf] += mw
        ahead = [(p, t) for p, t in sorted(by_turn) if any(p == q and t < u for q, u in by_turn)]
        return (
            self._missing(self.root, taken),
            sum(price * mw for (price, _), mw in by_turn.items()),
            sum(taken),
            [-by_turn[turn] for turn in ahead],
            sum(self._import(block, taken) for block in self.blocks),
            sum(self._import({area}, taken) for area in self.demand),
        )

    def allows(self, taken):
        prices = self.prices(taken)
        return self._fits(taken) and not any(
            not bid.indivisible and mw < bid.mw and bid.price < prices[bid.area]
            for bid, mw in zip(self.bids, taken, strict=True)
        )

    def prices(self, taken):
        prices = dict.fromkeys(self.demand, self._own_price(self.root, taken))
        for group in self.root.all()[1:]:
            own, around = self._own_price(group, taken), prices[min(group.areas)]
            if own is not None and (
                (own > around and self._import_hit(group, taken))
                or (own < around and self._volume(group.areas, taken) == group.high)
            ):
                prices.update(dict.fromkeys(group.areas, own))
        return prices

    def _fits(self, taken):
        return all(g.high is None or self._volume(g.areas, taken) <= g.high for g in self.root.all())

    def _volume(self, areas, taken):
        return sum(mw for bid, mw in zip(self.bids, taken, strict=True) if bid.area in areas)

    def _import(self, areas, taken):
        return max(0, sum(self.demand[area] for area in areas) - self._volume(areas, taken))

    def _missing(self, group, taken):
        inside = sum(self._missing(inner, taken) for inner in group.inner)
        return max(group.low - self._volume(group.areas, taken), inside)

    def _price_setters(self, group, taken):
        hit = [inner.areas for inner in group.all()[1:] if self._import_hit(inner, taken)]
        areas = group.areas.difference(*hit)
        return [bid for bid, mw in zip(self.bids, taken, strict=True) if mw and bid.area in areas]

    def _import_hit(self, group, taken):
        setters = self._price_setters(group, taken)
        dearest = [bid for bid in setters if bid.price == max(other.price for other in setters)]
        steps = [bid.mw if bid.indivisible else 1 for bid in dearest]
        return bool(steps) and self._volume(group.areas, taken) - min(steps) < group.low

    def _own_price(self, group, taken):
        lowest = min((bid.price for bid in self.bids if bid.area in group.areas), default=None)
        return max((bid.price for bid in self._price_setters(group, taken)), default=lowest)


def taken_mw(case, result):
    return [result.accepted.get(bid.id, [0])[0] for bid in case.bids]
