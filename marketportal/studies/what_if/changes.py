"""What an operator can change in a copy of a case."""

from collections.abc import Callable, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from clearing.case import Border, Case, Demand, Limit, OptionalPerPeriod, at, optional_at
from clearing.cooperation.limits import default_limits
from clearing.rulebooks import FEATURES
from marketportal.filters import mw
from marketportal.markets.clock import Clock
from marketportal.markets.models import Auction
from marketportal.studies.method import StudyFailed
from marketportal.studies.models import Study

How = Literal["add", "percent", "set", "lift"]
_Value = TypeVar("_Value", Decimal, Decimal | None)

_ZERO, _FINEST = Decimal(0), Decimal("0.1")
_BOUNDS = {"min_mw": "minimum", "max_mw": "maximum"}


class _Change(Struct, frozen=True, kw_only=True, tag_field="what"):
    market: str = ""  # the name of one of the study's markets. Without it, all of them

    def applied(self, case: Case, auction: Auction) -> Case:
        return self._applied(case, auction) if self.market in ("", auction.market.name) else case

    def _applied(self, case: Case, auction: Auction) -> Case:
        raise NotImplementedError


class _Figure(_Change, frozen=True, kw_only=True):
    """A change of one figure in each period that overlaps the hours."""

    how: How
    amount: Decimal = _ZERO
    start: str = "00:00"
    end: str = "24:00"

    def _moved(self, value: Decimal, step: Decimal) -> Decimal:
        moved = {"add": value + self.amount, "percent": value * (1 + self.amount / 100)}.get(
            self.how, self.amount
        )
        return value if moved == value else max(_ZERO, moved.quantize(step, ROUND_HALF_UP))

    def _over_hours(
        self, values: Sequence[_Value], auction: Auction, move: Callable[[_Value], _Value]
    ) -> list[_Value]:
        start, end = (
            Clock.parse(each).nearest_instant(auction.delivery_date) for each in (self.start, self.end)
        )
        return [
            move(value) if max(start, period.start) < min(end, period.end) else value
            for period, value in zip(auction.periods, values, strict=True)
        ]

    def _sentence(self, subject: str, unit: str = "MW") -> str:
        way, size = "falls" if self.amount < 0 else "rises", mw(abs(self.amount))
        verb = {
            "add": f"{way} by {size} {'points' if unit == '%' else unit}",
            "percent": f"{way} by {size} %",
            "set": f"is set to {size} {unit}",
            "lift": "is lifted",
        }[self.how]
        hours = "all day" if (self.start, self.end) == ("00:00", "24:00") else f"{self.start}–{self.end}"
        return f"{f'{self.market}: ' if self.market else ''}{subject} {verb}, {hours}."


class DemandChange(_Figure, frozen=True, kw_only=True, tag="demand"):
    area: str = ""  # without it, each area
    product: str = ""  # likewise

    def __str__(self) -> str:
        return self._sentence(f"Demand for {self.product or 'each product'} in {self.area or 'each area'}")

    def _applied(self, case: Case, auction: Auction) -> Case:
        demand = [self._row(row, case, auction) for row in case.demand]
        return replace(case, demand=demand, limits=_following_demand(case, demand, auction))

    def _row(self, row: Demand, case: Case, auction: Auction) -> Demand:
        if self.area not in ("", row.area) or self.product not in ("", row.product):
            return row
        step, old = FEATURES[case.rules].step_mw, [at(row.mw, period) for period in range(case.periods)]
        new = self._over_hours(old, auction, lambda value: self._moved(value, step))
        return row if new == old else replace(row, mw=new)


class LimitChange(_Figure, frozen=True, kw_only=True, tag="limit"):
    bound: Literal["min_mw", "max_mw"]
    areas: list[str]
    sub_area: str = ""
    product: str = ""

    def __str__(self) -> str:
        return self._sentence(
            f"The {_BOUNDS[self.bound]} of {self.product or 'each product'} in {self.place}"
        )

    @property
    def place(self) -> str:
        return f"{' + '.join(self.areas)} {self.sub_area}".strip()

    def _applied(self, case: Case, auction: Auction) -> Case:
        areas = sorted(code for code in self.areas if code in auction.areas)
        limits = list(case.limits)
        for product in ([self.product] if self.product else case.products) if areas else ():
            blank = Limit(areas=areas, product=product, sub_area=self.sub_area or None)
            old = next((each for each in limits if replace(each, min_mw=None, max_mw=None) == blank), None)
            if old is None:
                limits.append(old := blank)
            limits[limits.index(old)] = self._limit(old, case, auction)
        return replace(case, limits=[each for each in limits if (each.min_mw, each.max_mw) != (None, None)])

    def _limit(self, limit: Limit, case: Case, auction: Auction) -> Limit:
        def move(value: Decimal | None) -> Decimal | None:
            if self.how == "lift" or (value is None and self.bound == "max_mw" and self.how != "set"):
                return None
            moved = self._moved(value or _ZERO, FEATURES[case.rules].step_mw)
            return moved if moved or self.bound == "max_mw" else None

        old = _each_period(getattr(limit, self.bound), case)
        new = self._over_hours(old, auction, move)
        return limit if new == old else replace(limit, **{self.bound: _if_any(new)})


class BorderChange(_Figure, frozen=True, kw_only=True, tag="border"):
    source: str
    target: str
    both_ways: bool = False
    figure: Literal["ntc_mw", "limit_percent"] = "ntc_mw"

    def __str__(self) -> str:
        border = f"{self.source} {'⇄' if self.both_ways else '→'} {self.target}"
        if self.figure == "ntc_mw":
            return self._sentence(f"The NTC of {border}")
        return self._sentence(f"The default limit of {border}", "%")

    def _applied(self, case: Case, auction: Auction) -> Case:
        return replace(case, borders=[self._border(border, case, auction) for border in case.borders])

    def _border(self, border: Border, case: Case, auction: Auction) -> Border:
        ends = border.source, border.target
        if ends != (self.source, self.target) and not (self.both_ways and ends == (self.target, self.source)):
            return border
        periods = range(case.periods)
        old = [at(getattr(border, self.figure), period) for period in periods]
        new = self._over_hours(old, auction, lambda value: self._moved(value, _FINEST))
        if new == old:
            return border
        if self.figure == "ntc_mw":
            return replace(border, ntc_mw=new)
        percent = [min(each, Decimal(100)) for each in new]
        ceiling = [max(at(border.max_percent, period), percent[period]) for period in periods]
        return replace(border, limit_percent=percent, max_percent=ceiling)


class BspRemoval(_Change, frozen=True, kw_only=True, tag="bsp"):
    bsp: str

    def __str__(self) -> str:
        return f"{f'{self.market}: ' if self.market else ''}The BSP {self.bsp} makes no bids."

    def _applied(self, case: Case, auction: Auction) -> Case:
        return replace(case, bids=[bid for bid in case.bids if bid.bsp != self.bsp])


Change = DemandChange | LimitChange | BorderChange | BspRemoval


def changes_of(study: Study) -> list[Change]:
    return msgspec.convert(study.changes, list[Change])


def changed(case: Case, auction: Auction, changes: Sequence[Change]) -> tuple[Case, list[bool]]:
    """The case after each change in turn, and whether each one altered it."""
    altered = []
    for change in changes:
        before, case = case, change.applied(case, auction)
        altered.append(case != before)
    for limit in case.limits:
        for period in auction.periods:
            low, high = (optional_at(each, period.index) for each in (limit.min_mw, limit.max_mw))
            if low is not None and high is not None and low > high:
                place = f"{' + '.join(limit.areas)} {limit.sub_area or ''}".strip()
                raise StudyFailed(
                    f"In {auction}, {period}, the minimum of {mw(low)} MW in {place} would be above its "
                    f"maximum of {mw(high)} MW. Change that one too."
                )
    return case, altered


def _each_period(values: OptionalPerPeriod, case: Case) -> list[Decimal | None]:
    return [optional_at(values, period) for period in range(case.periods)]


def _if_any(values: list[Decimal | None]) -> OptionalPerPeriod:
    return values if any(value is not None for value in values) else None


def _following_demand(case: Case, demand: list[Demand], auction: Auction) -> list[Limit]:
    """An LFC block's limit moves with its demand, where it stands at the default for that demand."""
    core_shares = {
        tuple(
            sorted(area.code for area in block.areas.all() if area.code in auction.areas)
        ): block.has_core_share
        for block in auction.market.lfc_blocks.prefetch_related("areas")
    }

    def following(limit: Limit) -> Limit:
        lows, highs = _each_period(limit.min_mw, case), _each_period(limit.max_mw, case)
        for period in range(case.periods):
            (old_low, old_high), (new_low, new_high) = (
                default_limits(
                    sum((at(row.mw, period) for row in rows if row.area in limit.areas), _ZERO),
                    core_share=core_shares[tuple(limit.areas)],
                )
                for rows in (case.demand, demand)
            )
            low, high = lows[period] or _ZERO, highs[period]
            # As in a real auction, an entered bound wins over a default that would cross it.
            if high == old_high:
                highs[period] = high = new_high if low == old_low else max(low, new_high)
            if low == old_low:
                lows[period] = (new_low if high is None else min(new_low, high)) or None
        return replace(limit, min_mw=_if_any(lows), max_mw=_if_any(highs))

    if demand == case.demand:
        return case.limits
    return [following(limit) if tuple(limit.areas) in core_shares else limit for limit in case.limits]
