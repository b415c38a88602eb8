"""Made-up auctions of one period."""

import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from clearing.case import Area, Bid, Case, Demand, Limit

OPENING = datetime(2026, 3, 1, tzinfo=UTC)


def bid(name, area, mw, price, *, whole=False, minute=None):
    at = None if minute is None else OPENING + timedelta(minutes=minute)
    return Bid(
        name, f"{area}-bsp", area, "fcr", 0, Decimal(mw), Decimal(price), indivisible=whole, submitted_at=at
    )


def limit(areas, low=None, high=None):
    return Limit(list(areas), "fcr", *(None if mw is None else Decimal(mw) for mw in (low, high)))


def case(demand, bids, limits=(), *, day=date(2026, 3, 2)):
    return Case(
        format=1,
        rules="fcr-cooperation",
        delivery_date=day,
        periods=1,
        period_minutes=240,
        areas=[Area(area, f"TSO {area}") for area in demand],
        demand=[Demand(area, "fcr", Decimal(mw)) for area, mw in demand.items()],
        bids=list(bids),
        limits=list(limits),
    )


def random_case(seed, *, bids=7, sizes=(1, 1, 2, 3, 4), demand_mw=3):
    """Awkward on purpose: ties, deep nesting, repeated limits, shortage and the highest prices."""
    rng = random.Random(seed)
    demand = {area: rng.randint(0, demand_mw) for area in "ABCD"[: rng.randint(1, 4)]}
    limits = [_random_limit(rng, areas, demand) for areas in _nested(rng, list(demand))]
    prices = rng.choice(
        [
            [0, 1, 2, 3],
            [5, 6],
            range(40),
            [Decimal(cents) / 100 for cents in range(0, 9000, 37)],
            ["0.01", "49999.50", "99998.98", "99998.99", "99999"],
        ]
    )
    minutes = rng.choice([[None], [None, 1, 2], range(100)])
    offers = [
        bid(
            f"b{number}",
            rng.choice(list(demand)),
            rng.choice(sizes),
            rng.choice(prices),
            whole=rng.random() < 0.55,
            minute=rng.choice(minutes),
        )
        for number in range(rng.randint(bids // 2, bids))
    ]
    return case(demand, offers, limits, day=rng.choice([date(2025, 12, 31), date(2026, 1, 1)]))


def _nested(rng, areas):
    yield from [areas] * rng.choice([0, 1, 1, 1, 2] if len(areas) < 4 else [0, 0, 0, 1])
    if len(areas) > 1:
        cut = rng.randrange(1, len(areas))
        yield from _nested(rng, areas[:cut])
        yield from _nested(rng, areas[cut:])


def _random_limit(rng, areas, demand):
    wanted = sum(demand[area] for area in areas)
    low = rng.randint(0, wanted + 1)
    high = low + rng.randint(0, wanted + 3)
    return limit(areas, *rng.choice([(low, high), (low, high), (low, None), (None, high)]))
