"""Seeded, made-up delivery days. Demand grows with the bids, so a smaller day has the same character."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random
from typing import Any

from clearing.case import Area, Bid, Border, Case, Demand, Limit, Rules
from clearing.cooperation.limits import default_limits
from clearing.files import to_json

_GATE = datetime(2026, 5, 11, tzinfo=UTC)

# Each area's demand in MW, and its usual price.
_COOPERATION = {
    "AT": (75, 50),
    "BE": (94, 150),
    "CH": (80, 70),
    "CZ": (81, 90),
    "DE": (584, 45),
    "DK1": (29, 55),
    "FR": (610, 15),
    "NL": (136, 65),
    "SI": (15, 60),
}
_NORDIC_FCR = {"fcr-n": (230, 30), "fcr-d-up": (570, 6), "fcr-d-down": (570, 3)}
_AFRR_ZONES = ("DK2", "FI", "NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4")
_MFRR_ZONES = ("DK1", "DK2", "FI", "SE1", "SE2", "SE3", "SE4")
_NEIGHBOURS = {
    "DK1": ("DK2", "SE3"),
    "DK2": ("SE4",),
    "FI": ("SE1",),
    "NO1": ("NO2", "NO3", "NO5", "SE3"),
    "NO2": ("NO5",),
    "NO3": ("NO4", "NO5", "SE2"),
    "NO4": ("SE1", "SE2"),
    "SE1": ("SE2",),
    "SE2": ("SE3",),
    "SE3": ("SE4",),
}


@dataclass(frozen=True)
class Day:
    make: Callable[["_Draw"], Case]
    bids: int
    periods: int = 24
    demand: float = 1  # as a multiple of the usual
    tick_cents: int = 1  # prices are multiples of this


class _Draw(Random):
    def __init__(self, day: Day, seed: int) -> None:
        super().__init__(seed)
        self.day, self.bids = day, list[Bid]()

    def price(self, usual: float) -> Decimal:
        ticks = 1 + int(self.gammavariate(3, usual / 3) * 100 / self.day.tick_cents)
        return Decimal(ticks * self.day.tick_cents) / 100

    def span(self, longest: int) -> dict[str, int]:
        """Blocks are cut off at midnight, or the day's first and last periods would be offered less."""
        length = self.randint(min(2, longest), longest)
        start = self.randrange(1 - length, self.day.periods)
        return {"period": max(0, start), "length": min(start + length, self.day.periods) - max(0, start)}

    def bid(self, area: str, product: str, mw: float, usual_price: float, **terms: Any) -> None:
        self.bids.append(
            Bid(
                id=f"made-up-{len(self.bids)}",
                bsp=f"Made-up BSP in {area}",
                area=area,
                product=product,
                mw=Decimal(str(mw)),
                price=self.price(usual_price),
                submitted_at=_GATE - timedelta(minutes=self.randrange(600)),
                **terms,
            )
        )

    def case(self, rules: Rules, demand: list[Demand], **more: Any) -> Case:
        return Case(
            format=1,
            about="A made-up day for the benchmark.",
            rules=rules,
            delivery_date=date(2026, 5, 12),
            periods=self.day.periods,
            period_minutes=24 * 60 // self.day.periods,
            areas=[Area(code, f"TSO of {code}") for code in sorted({row.area for row in demand})],
            demand=demand,
            bids=self.bids,
            **more,
        )


def _cooperation(draw: _Draw) -> Case:
    size = draw.day.bids / 4200 * draw.day.demand
    demand_mw = {area: Decimal(round(mw * size)) for area, (mw, _) in _COOPERATION.items()}
    weights = [mw for mw, _ in _COOPERATION.values()]
    for area in draw.choices(list(_COOPERATION), weights, k=draw.day.bids):
        indivisible = draw.random() < 1 / 7
        mw = draw.randint(2, 25) if indivisible else 1 + int(draw.expovariate(1 / 3.5))
        draw.bid(area, "fcr", mw, _COOPERATION[area][1], indivisible=indivisible, **draw.span(1))
    limits = []
    for block in [["DE", "DK1"], *([area] for area in demand_mw if area not in ("DE", "DK1"))]:
        block_mw = sum((demand_mw[area] for area in block), Decimal(0))
        limits.append(Limit(block, "fcr", *default_limits(block_mw, core_share=block != ["SI"])))
    demand = [Demand(area, "fcr", mw) for area, mw in demand_mw.items()]
    return draw.case("fcr-cooperation", demand, limits=limits)


def _nordic_fcr(draw: _Draw) -> Case:
    size = draw.day.bids / draw.day.periods / 250 * draw.day.demand
    weights = [mw for mw, _ in _NORDIC_FCR.values()]
    for product in draw.choices(list(_NORDIC_FCR), weights, k=draw.day.bids):
        area = "DK2" if draw.random() < 0.2 else "SE"
        terms = draw.span(6 if draw.random() < 0.35 else 1)
        terms["min_length"] = min(terms["length"], draw.randint(1, 3))
        draw.bid(area, product, (1 + int(draw.expovariate(1 / 55))) / 10, _NORDIC_FCR[product][1], **terms)
    demand = [
        Demand(area, product, Decimal(round(mw * size * share * 10)) / 10)
        for product, (mw, _) in _NORDIC_FCR.items()
        for area, share in (("DK2", 0.08), ("SE", 0.92))
    ]
    return draw.case("nordic-fcr", demand)


def _afrr(draw: _Draw) -> Case:
    return _nordic_frr(draw, _AFRR_ZONES)


def _mfrr(draw: _Draw) -> Case:
    return _nordic_frr(draw, _MFRR_ZONES)


def _nordic_frr(draw: _Draw, zones: tuple[str, ...]) -> Case:
    usual_prices = {zone: draw.uniform(10, 45) for zone in zones}
    while len(draw.bids) < draw.day.bids:
        zone, name = draw.choice(zones), f"set-{len(draw.bids)}"
        product, mw = draw.choice(["up", "down"]), draw.randint(1, 24)
        shapes: list[dict[str, Any]] = [{}, {"indivisible": True}, {"min_mw": Decimal(1 + mw // 3)}]
        least = draw.choices(shapes, [6, 3, 1])[0]
        kind = draw.choices(["single", "block", "pair", "group"], [16, 2, 1, 1])[0]
        span = draw.span(8 if kind == "block" else 1)
        if kind == "pair":
            for direction in ("up", "down"):
                draw.bid(zone, direction, mw, usual_prices[zone], link=name, **span, **least)
        elif kind == "group":
            for part_mw in (mw, mw + 5, mw + 15):
                draw.bid(zone, product, part_mw, usual_prices[zone], exclusive=name, indivisible=True, **span)
        else:
            draw.bid(zone, product, mw, usual_prices[zone], **span, **least)
    del draw.bids[draw.day.bids :]
    if draw.bids[-1].link and draw.bids[-1].product == "up":  # half of a pair
        draw.bids.pop()
    # About a quarter of what a zone is offered in each direction and period.
    usual_mw = 2 * draw.day.bids / draw.day.periods / len(zones)
    demand = [
        Demand(zone, product, Decimal(round(usual_mw * draw.day.demand * draw.uniform(0.6, 1.4))))
        for zone in zones
        for product in ("up", "down")
    ]
    return draw.case("nordic-frr", demand, borders=list(_borders(draw, zones, usual_mw)))


def _borders(draw: _Draw, zones: tuple[str, ...], usual_mw: float) -> Iterator[Border]:
    for zone in zones:
        for neighbour in (other for other in _NEIGHBOURS.get(zone, ()) if other in zones):
            ntc_mw = Decimal(round(usual_mw * draw.uniform(5, 25)))
            for source, target in ((zone, neighbour), (neighbour, zone)):
                periods = range(draw.day.periods)
                values = [1 + draw.price(6) if draw.random() < 0.15 else Decimal("0.1") for _ in periods]
                yield Border(source, target, ntc_mw, values)


FULL_DAYS = {
    "fcr-cooperation": Day(_cooperation, 4_200, periods=6),
    "nordic-fcr": Day(_nordic_fcr, 6_000),
    "afrr": Day(_afrr, 5_000),
    "mfrr": Day(_mfrr, 20_000),
    "afrr-x10": Day(_afrr, 50_000),
}
AWKWARD_DAYS = {
    "fcr-cooperation-equal": replace(FULL_DAYS["fcr-cooperation"], tick_cents=1000),
    "nordic-fcr-equal": replace(FULL_DAYS["nordic-fcr"], tick_cents=200),
    "afrr-equal": replace(FULL_DAYS["afrr"], tick_cents=500),
    "fcr-cooperation-shortage": replace(FULL_DAYS["fcr-cooperation"], demand=2.5),
    "nordic-fcr-shortage": replace(FULL_DAYS["nordic-fcr"], demand=2),
    "afrr-shortage": replace(FULL_DAYS["afrr"], demand=4),
    "nordic-fcr-96": Day(_nordic_fcr, 24_000, periods=96),
    "afrr-96": Day(_afrr, 20_000, periods=96),
}
DAYS = FULL_DAYS | AWKWARD_DAYS


def make_day(name: str, *, seed: int, scale: float = 1) -> Case:
    """The day, with `scale` times its bids."""
    day = replace(DAYS[name], bids=max(2, round(DAYS[name].bids * scale)))
    return day.make(_Draw(day, seed))


def write_day(name: str, path: Path, *, seed: int, scale: float) -> int:
    """Write the day's case file, and return how many bids it has."""
    case = make_day(name, seed=seed, scale=scale)
    path.write_text(to_json(case), encoding="utf-8")
    return len(case.bids)
