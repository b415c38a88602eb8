"""Small made-up auctions full of ties, zero prices, shortage and limits that bind."""

import json
import random

from clearing.files import read_case


def awkward_case(rules, seed):
    draw = random.Random(seed)
    return read_case(json.dumps({"format": 1, "rules": rules} | _MAKERS[rules](draw)))


def _bids(draw, *, areas, products, periods, sizes):
    prices = draw.choice([[0, 5], [0, 10, 10.1, 20], [0.01, 3.33, 7.77, 12.49, 31.05], range(60)])
    timed = draw.choice([0, 0.8, 1, 1])
    for number in range(draw.choice([0, 1, 4, 8, 14, 14, 25, 25])):
        bid = {
            "id": f"b{number}",
            "bsp": draw.choice("xyz"),
            "area": draw.choice(areas),
            "product": draw.choice(products),
            "period": draw.randrange(periods),
            "mw": draw.choice(sizes),
            "price": draw.choice(prices),
        }
        if draw.random() < timed:
            bid["submitted_at"] = f"2023-01-01T06:0{draw.randrange(5)}:00Z"
        yield bid


def _limit(draw, areas, product, *, periods, sizes):
    pairs = [sorted(draw.choices(sizes, k=2)) for _ in range(periods)]
    limit = {"areas": areas, "product": product}
    for side, key in draw.choice([[(0, "min_mw")], [(1, "max_mw")], [(0, "min_mw"), (1, "max_mw")]]):
        limit[key] = [None if draw.random() < 0.15 else pair[side] for pair in pairs]
    return limit


def _demand(draw, areas, products, *, periods, sizes):
    return [
        {"area": area, "product": product, "mw": draw.choices(sizes, k=periods)}
        for area in areas
        for product in products
        if draw.random() < 0.9
    ]


def _cooperation(draw):
    areas, periods = ["AT", "BE", "DE", "DK1", "FR"], draw.choice([1, 1, 2])
    bids = _bids(draw, areas=areas, products=["fcr"], periods=periods, sizes=[1, 2, 3, 5])
    groups = [["AT"], ["BE"], ["DE", "DK1"], ["DK1"], ["DE"], ["FR"], ["BE", "DE", "DK1"], ["AT"], areas]
    chance = draw.choice([0.2, 0.6])
    return {
        "delivery_date": draw.choice(["2025-12-31", "2026-01-01"]),
        "periods": periods,
        "areas": [{"code": area, "tso": f"TSO-{area[0]}"} for area in areas],
        "demand": _demand(draw, areas, ["fcr"], periods=periods, sizes=[0, 1, 2, 3, 7]),
        "bids": [bid | {"indivisible": draw.random() < 0.3} for bid in bids],
        "limits": [
            _limit(draw, group, "fcr", periods=periods, sizes=range(5 * len(group) + 2))
            for group in groups
            if draw.random() < chance
        ],
    }


def _nordic_fcr(draw):
    areas, products, periods = (
        ["DK2", "SE"],
        draw.choice([["fcr-n"], ["fcr-n", "fcr-d-up"]]),
        draw.randint(1, 4),
    )
    sizes = [0.1, 0.5, 0.5, 1.3, 2]
    bids = list(_bids(draw, areas=areas, products=products, periods=periods, sizes=sizes))
    for bid in bids:
        bid["length"] = draw.randint(1, periods - bid["period"])
        if draw.random() < 0.7:
            bid["min_length"] = draw.randint(1, bid["length"])
    rows = list(_bids(draw, areas=areas, products=products, periods=periods, sizes=sizes))[:6]
    case = {
        "delivery_date": draw.choice(["2024-01-31", "2024-02-01"]),
        "periods": periods,
        "period_minutes": draw.choice([15, 60]),
        "areas": [{"code": "DK2", "tso": "Energinet"}, {"code": "SE", "tso": "Svk"}],
        "demand": _demand(draw, areas, products, periods=periods, sizes=[0, 0.3, 1, 2.5]),
        "bids": bids,
        "limits": [
            _limit(draw, group, draw.choice(products), periods=periods, sizes=[0, 0.5, 1.2, 3])
            for group in (["DK2"], ["SE"], areas)
            if draw.random() < 0.35
        ],
    }
    if draw.random() < 0.4:
        return case | {"deferred": rows}
    return case | {"earlier": [row | {"repurchased_mw": draw.choice([0, 0.1, row["mw"]])} for row in rows]}


def _frr_bids(draw, areas, periods):
    for bid in _bids(draw, areas=areas, products=["up", "up", "down"], periods=periods, sizes=[1, 3, 3, 6]):
        bid |= draw.choice([{}, {}, {"indivisible": True}, {"min_mw": (bid["mw"] + 1) // 2}])
        bid |= draw.choice([{}, {"sub_area": "north"}])
        kind = draw.random()
        if kind < 0.25:
            bid["length"] = periods - bid["period"]
        elif kind < 0.4:
            bid |= {"link": bid["id"], "product": "up"}
            yield bid | {"id": bid["id"] + "d", "product": "down", "price": draw.choice([0, 5, 17.77])}
        elif kind < 0.55:
            bid["exclusive"] = "curve"
        yield bid


def _nordic_frr(draw):
    areas, periods = draw.sample(["DK2", "FI", "SE3", "SE4"], draw.randint(1, 4)), draw.randint(1, 3)
    sizes = [0, 1, 2, 4, 7]
    limits = [
        _limit(draw, group, draw.choice(["up", "up", "down"]), periods=periods, sizes=sizes) | more
        for group, more in [(areas[:2], {}), (areas[-1:], {}), (areas[:1], {"sub_area": "north"})]
        if draw.random() < 0.4
    ]
    borders = [
        {
            "from": source,
            "to": target,
            "ntc_mw": draw.choices([0, 9, 17.5, 33, 100], k=periods),
            "value": draw.choices([0, 0.1, 0.1, 0.11, 5], k=periods),
            "reserved_mw": draw.choice([0, 0, 2]),
            "limit_percent": draw.choice([10, 10, 0, 12, 20]),
        }
        for source in areas
        for target in areas
        if source != target and draw.random() < 0.7
    ]
    return {
        "delivery_date": "2026-03-02",
        "periods": periods,
        "period_minutes": draw.choice([15, 60]),
        "areas": [{"code": area, "tso": f"TSO-{area[:2]}"} for area in areas],
        "demand": _demand(
            draw, areas, ["up", "down"], periods=periods, sizes=draw.choice([sizes, [0, 1, 2]])
        ),
        "bids": list(_frr_bids(draw, areas, periods)),
        "limits": limits,
        "borders": borders,
    }


_MAKERS = {"fcr-cooperation": _cooperation, "nordic-fcr": _nordic_fcr, "nordic-frr": _nordic_frr}
RULES = list(_MAKERS)
