"""The north is cheap and the south is dear, so the borders between them fill up.

Zealand has a block bid for the night, and Bornholm a minimum that its dear bids must meet.
The first day is flow-based.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from decimal import Decimal
from random import Random

from marketportal.accounts.models import Company
from marketportal.bids.entry import BidEntry
from marketportal.crosszonal.models import Border, Element, Ntc
from marketportal.crosszonal.models.elements import Margin
from marketportal.crosszonal.price_files import DayAheadPrice
from marketportal.crosszonal.prices import store_prices
from marketportal.demo.companies import HOME_TSO, OTHER_BSP, OWN_BSP
from marketportal.demo.scenarios.base import Scenario, entry, price_near
from marketportal.markets.clock import market_date, periods_of
from marketportal.markets.models import Area, Auction, Demand, Limit, Market, Product, SubArea
from marketportal.participants.models import Prequalification
from marketportal.reports.use import record_use

# zone: (demand in MW, usual bid price in EUR/MW/h, what it adds to the day-ahead price at the peaks)
_ZONES = {
    "DK1": (30, 24, 6),
    "DK2": (40, 30, 6),
    "FI": (50, 22, 3),
    "NO1": (25, 14, 0),
    "NO2": (30, 9, 0),
    "NO3": (15, 8, 0),
    "NO4": (15, 5, 0),
    "NO5": (20, 7, 0),
    "SE1": (20, 6, 0),
    "SE2": (30, 7, 0),
    "SE3": (60, 20, 3),
    "SE4": (45, 32, 6),
}
_NTC_MW = {("DK2", "SE4"): 200, ("SE3", "SE4"): 300, ("SE2", "SE3"): 700, ("DK1", "SE3"): 150}
_USUAL_NTC_MW = 400
# name: (its ends, RAM in MW, PTDFs)
_ELEMENTS = {
    "Made-up line, north to south": (
        ("SE2", "SE3"),
        450,
        {"SE1": "0.55", "SE2": "0.6", "NO3": "0.4", "NO4": "0.5", "FI": "0.25", "NO1": "0.1", "NO5": "0.15"},
    ),
    "Made-up cable to Zealand": (("SE4", "DK2"), 120, {"DK2": "-0.8", "DK1": "-0.1"}),
}
_MORNING = "06:00"  # downward capacity is bought for the night alone
_PEAK_HOURS = (7, 8, 17, 18)


class Frr(Scenario):
    """`island_mw` is the minimum of upward capacity on Bornholm, in the evening peak."""

    def __init__(self, *, scale: int, island_mw: int = 0) -> None:
        self.scale, self.island_mw = scale, island_mw

    def set_up(self, market: Market, *, first_day: date) -> None:
        super().set_up(market, first_day=first_day)
        hours = {"up": {}, "down": {"start": "00:00", "end": _MORNING}}
        Demand.objects.bulk_create(
            Demand(
                product=product,
                area=area,
                first_day=first_day,
                mw=_ZONES[area.code][0] * self.scale,
                **hours[product.code],
            )
            for area in market.settings.latest("valid_from").areas.all()
            for product in market.products.all()
        )
        if not Ntc.objects.exists():
            Ntc.objects.bulk_create(
                Ntc(border=border, first_day=first_day, mw=_NTC_MW.get(_pair(border), _USUAL_NTC_MW))
                for border in Border.objects.all()
            )
            _set_up_elements(first_day)
        if self.island_mw:
            self._set_up_island(market.products.get(code="up"), first_day)

    def _set_up_island(self, product: Product, first_day: date) -> None:
        zone = Area.objects.get(code="DK2")
        island = SubArea.objects.create(area=zone, code="bornholm", description="Made up for the demo")
        Limit.objects.create(
            product=product,
            sub_area=island,
            min_mw=self.island_mw,
            first_day=first_day,
            start="17:00",
            end="20:00",
            reason="The island must manage without its cable in the evening peak (made up)",
        ).areas.add(zone)
        for bsp in Company.objects.filter(code__in=(OWN_BSP, OTHER_BSP)):
            bsp.prequalifications.create(
                name="Made-up island battery",
                product=product,
                area=zone,
                sub_area=island,
                mw=50,
                valid_from=first_day,
                status=Prequalification.Status.APPROVED,
            )

    def prepare(self, auction: Auction, *, now: datetime) -> None:
        self._store_prices(min(auction.delivery_date - timedelta(1), market_date(now) + timedelta(1)), now)

    def follow_up(self, auction: Auction, *, now: datetime) -> None:
        """A delivered day has its own day-ahead prices, and the TSOs have entered the capacity used."""
        if auction.periods[-1].end <= now:
            self._store_prices(auction.delivery_date, now)
            dice, rows = Random(str(auction)), auction.allocations.filter(mw__gt=0).order_by("pk")
            used = {(row.border_id, row.period): Decimal(dice.randint(0, int(row.mw))) for row in rows}
            record_use(auction, used, now=now)

    def _store_prices(self, day: date, now: datetime) -> None:
        dice, prices = Random(str(day)), []
        for hour in periods_of(day, 60):
            peak = hour.start_clock.minutes // 60 in _PEAK_HOURS
            system, strain = price_near(70 if peak else 40, dice), price_near(1, dice) * peak
            for zone, (_, _, premium) in _ZONES.items():
                prices.append(DayAheadPrice(zone, hour.start, 60, system + premium * strain))
        store_prices(prices, source="Made-up prices", now=now)

    def bids(
        self, auction: Auction, bsp: Company, area: Area, product: Product, dice: Random
    ) -> Iterator[BidEntry]:
        demand, level, _ = _ZONES.get(area.code, (10, 20, 0))
        periods, size = auction.periods, demand * self.scale
        if not bsp.code.endswith((OWN_BSP, OTHER_BSP) if area.tso.code == HOME_TSO else ("hydro", "storage")):
            return
        here = (auction, area, product)
        split = next(period.index for period in periods if str(period.start_clock) == _MORNING)
        spans = {"night": (periods[0], periods[split - 1])}
        if product.code == "up":
            spans["day"] = periods[split], periods[-1]
        for name, (first, last) in spans.items():
            mw = dice.randint(size * 7 // 10, size * 12 // 10)
            price = price_near(level * (1.3 if name == "day" else 1), dice)
            yield entry(*here, first, last, name, mw=Decimal(mw), price=price)
        if (area.code, product.code, bsp.code) == ("DK2", "up", OWN_BSP):
            last = periods[len(periods) // 6 - 1]
            yield entry(*here, periods[0], last, "block", mw=Decimal(10), price=Decimal(9), block=True)
            # The larger step saves more, so the smaller is skipped below the price, and mFRR loses both.
            noon = periods[len(periods) // 2]
            for mw in (2, 6):
                name, price = f"heat pump {mw} MW", Decimal(mw) / 2
                yield entry(*here, noon, noon, name, mw=Decimal(mw), price=price, exclusive="heat pump")
        month_ends = (auction.delivery_date + timedelta(1)).day == 1
        if month_ends and (area.code, product.code, bsp.code) == ("DK2", "up", OTHER_BSP):
            # A slipped decimal mark, for market monitoring to find.
            yield entry(*here, periods[-1], periods[-1], "slip", mw=Decimal(5), price=Decimal(3150))
        if self.island_mw and (area.code, product.code) == ("DK2", "up"):
            evening = [period for period in periods if 17 * 60 <= period.start_clock.minutes < 20 * 60]
            first, last, mw, price = evening[0], evening[-1], self.island_mw - 2, price_near(150, dice)
            yield entry(*here, first, last, "island", mw=Decimal(mw), price=price, sub_area="bornholm")


def _pair(border: Border) -> tuple[str, str]:
    return min(border.zones), max(border.zones)


def _set_up_elements(day: date) -> None:
    areas = Area.objects.in_bulk(field_name="code")
    for name, ((source, target), ram_mw, ptdf) in _ELEMENTS.items():
        element = Element(day=day, name=name, source=areas[source], target=areas[target])
        margin = Margin(Decimal(ram_mw), {zone: Decimal(factor) for zone, factor in ptdf.items()})
        element.set_quarters({quarter.index: margin for quarter in periods_of(day, 15)})
        element.save()
