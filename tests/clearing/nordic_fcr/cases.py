"""Made-up auctions of one product."""

import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from clearing.case import Area, Bid, Case, Deferred, Demand, Earlier, Limit

PRODUCT = "fcr-n"
AREAS = [Area("DK2", "Energinet"), Area("SE", "Svk")]
OPENING = datetime(2026, 3, 1, tzinfo=UTC)


def number(value):
    return Decimal(str(value))


def bid(name, mw, price, *, area="SE", period=0, length=1, least=None, minute=None):
    at = None if minute is None else OPENING + timedelta(minutes=minute)
    terms = number(mw), number(price), length, least
    return Bid(name, f"{area}-bsp", area, PRODUCT, period, *terms, submitted_at=at)


def limit(areas, low=None, high=None):
    return Limit(areas, PRODUCT, *(None if mw is None else number(mw) for mw in (low, high)))


def step(mw, price, *, period=0):
    return Deferred(PRODUCT, period, number(mw), number(price))


def earlier(mw, price, *, area="SE", period=0, repurchased=0):
    return Earlier(f"{area}-bsp", area, PRODUCT, period, number(mw), number(price), number(repurchased))


def case(bids, *, se, dk2=0, periods=1, day=date(2026, 3, 2), **more):
    demand = [
        Demand(area, PRODUCT, list(map(number, mw)) if isinstance(mw, list) else number(mw))
        for area, mw in (("DK2", dk2), ("SE", se))
    ]
    return Case(
        format=1,
        rules="nordic-fcr",
        delivery_date=day,
        periods=periods,
        areas=AREAS,
        demand=demand,
        bids=list(bids),
        **more,
    )


def random_case(seed, *, bids=7, periods=4, limits=True):
    """Awkward on purpose: ties, prices of 0, shortage, limits that bind, and both auctions."""
    rng = random.Random(seed)
    sizes = rng.choice([[0.1, 0.5, 0.5, 1.3, 2], [1], [0.3, 0.7, 1.1, 1.9, 3.1]])
    prices = rng.choice([[0, 5], [7], [10, 10.01, 9999], *[[cents / 100 for cents in range(500, 3000)]] * 3])
    minutes = rng.choice([[None], [None, 1, 2], range(100)])
    offers = []
    for index in range(bids):
        length = rng.choice([1, rng.randint(1, min(periods, 6))])
        offers.append(
            bid(
                f"b{index}",
                rng.choice(sizes),
                rng.choice(prices),
                area=rng.choice(AREAS).code,
                period=rng.randint(0, periods - length),
                length=length,
                least=rng.choice([None, rng.randint(1, length)]),
                minute=rng.choice(minutes),
            )
        )
    offered_mw = float(sum(each.mw * each.length for each in offers)) / periods

    def some_mw(share):
        return round(rng.uniform(0, share * offered_mw), 1)

    more = {"period_minutes": rng.choice([60, 15])}
    if rng.random() < 0.35:
        more["deferred"] = [step(some_mw(0.2) or 0.1, rng.choice(prices), period=t) for t in range(periods)]
    elif rng.random() < 0.5:
        more["earlier"] = [
            earlier(0.5, rng.choice(prices), area=rng.choice(AREAS).code, period=t, repurchased=back)
            for t, back in enumerate(rng.choices([0, 0.2, 0.5], k=periods))
        ]
    if limits and rng.random() < 0.6:
        low, high = sorted([some_mw(0.5), some_mw(0.5)])
        more["limits"] = [
            limit(areas, *rng.choice([(low, high), (low, None), (None, high)]))
            for areas in rng.sample([["DK2"], ["SE"], ["DK2", "SE"]], rng.randint(1, 2))
        ]
    day = rng.choice([date(2024, 1, 31), date(2024, 2, 1)])
    se = [some_mw(0.7) for _ in range(periods)]
    return case(offers, se=se, dk2=some_mw(0.1), periods=periods, day=day, **more)
