"""Made-up days with enough bids for the reductions to have something to do."""

import json
import random
from decimal import Decimal
from itertools import pairwise

from msgspec.structs import replace

from clearing.case import Element
from clearing.files import read_case


def busy_case(seed, *, bids=150, periods=3, demand_mw=30):
    draw = random.Random(seed)
    areas = ["DK2", "SE4", "SE3", "FI"]
    prices = draw.choice([range(5, 30, 5), *[[cents / 100 for cents in range(300, 6000, 7)]] * 3])
    lines = [*pairwise(areas), ("DK2", "SE3")]
    document = {
        "format": 1,
        "rules": "nordic-frr",
        "delivery_date": "2026-03-02",
        "periods": periods,
        "period_minutes": draw.choice([15, 60, 60]),
        "areas": [{"code": area, "tso": f"TSO-{area[:2]}"} for area in areas],
        "demand": [
            {"area": area, "product": product, "mw": draw.choices(range(demand_mw), k=periods)}
            for area in areas
            for product in ("up", "down")
        ],
        "bids": [bid for n in range(bids) for bid in _bids(draw, f"b{n}", areas, periods, prices)],
        "limits": draw.choice([[], [], [{"areas": areas[1:3], "product": "up", "max_mw": demand_mw}]]),
        "borders": [
            {
                "from": source,
                "to": target,
                "ntc_mw": draw.choice([30, 80, 400]),
                "value": draw.choices([0.1, 0.1, 5], k=periods),
            }
            for source, target in lines + [line[::-1] for line in lines]
        ],
    }
    return read_case(json.dumps(document))


def _bids(draw, name, areas, periods, prices):
    mw = draw.choice([2, 3, 5, 10, 15, 25])
    bid = {
        "id": name,
        "bsp": "x",
        "area": draw.choice(areas),
        "product": draw.choice(["up", "down"]),
        "period": draw.randrange(periods),
        "mw": mw,
        "price": draw.choice(prices),
        "submitted_at": f"2026-03-01T06:0{draw.randrange(3)}:00Z",
    } | draw.choice([{}, {"indivisible": True}, {"indivisible": True}, {"min_mw": (mw + 1) // 2}])
    twin = bid | {"id": f"{name}-twin", "price": draw.choice(prices)}
    match draw.choice(["single"] * 5 + ["block", "block", "pair", "group"]):
        case "block":
            return [bid | {"length": periods - bid["period"]}]
        case "pair":
            return [bid | {"link": name, "product": "up"}, twin | {"link": name, "product": "down"}]
        case "group":
            return [bid | {"exclusive": name}, twin | {"exclusive": name, "mw": 2 * mw}]
    return [bid]


def with_elements(case, seed, *, count=3, ram_mw=(0, 12.5, 20, 47.3, 90)):
    """Round PTDFs, which fill an element exactly, or ones with all five decimals."""
    draw = random.Random(seed)
    steps = draw.choice([4, 100, 100_000, 100_000])

    def per_period(figure):
        return [figure() for _ in range(case.periods)]

    elements = [
        Element(
            f"line {number}",
            ram_mw=per_period(lambda: None if draw.random() < 0.1 else Decimal(str(draw.choice(ram_mw)))),
            ptdf={
                area.code: per_period(lambda: Decimal(draw.randint(-steps // 2, steps // 2)) / steps)
                for area in case.areas
            },
            reserved_mw=Decimal(draw.choice(["0", "0", "1.25"])),
        )
        for number in range(count)
    ]
    return replace(case, elements=elements)
