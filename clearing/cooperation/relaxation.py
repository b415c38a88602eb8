"""What can be proven about a period without the solver, and the window of choices that this leaves."""

from clearing.cooperation.knapsack import least_cost_alone
from clearing.cooperation.model import Window
from clearing.cooperation.period import Group, Lot, Period


def least_shortfall_mw(period: Period) -> int:
    """A lower bound. It is reached unless indivisible bids fit badly under a maximum."""
    return _Reach(period).missing_mw[period.root]


class _Reach:
    """Per group: the most it can hold, what its minimums ask for, and the least that it misses."""

    def __init__(self, period: Period) -> None:
        self.most_mw: dict[Group, int] = {}
        self.needed_mw: dict[Group, int] = {}
        self.missing_mw: dict[Group, int] = {}
        for group in reversed(period.groups):
            offered = sum(lot.mw for lot in group.lots) + sum(self.most_mw[inner] for inner in group.inner)
            most = self.most_mw[group] = offered if group.max_mw is None else min(offered, group.max_mw)
            needed = self.needed_mw[group] = max(group.min_mw, sum(self.needed_mw[g] for g in group.inner))
            self.missing_mw[group] = max(needed - most, sum(self.missing_mw[inner] for inner in group.inner))


def whole_window(period: Period, *, shortfall_mw: int) -> Window:
    """Every allocation with at most this shortfall.

    A group may miss what the group around it may, less what its neighbours are sure to miss.
    """
    reach = _Reach(period)
    may_miss = {period.root: shortfall_mw}
    for group in period.groups:
        spare = may_miss[group] - sum(reach.missing_mw[inner] for inner in group.inner)
        may_miss |= {inner: reach.missing_mw[inner] + spare for inner in group.inner}
    groups = {g: (max(0, reach.needed_mw[g] - may_miss[g]), reach.most_mw[g]) for g in period.groups}
    return Window({lot: (lot.forced_mw, lot.mw) for lot in period.lots}, groups, shortfall_mw)


class Relaxation:
    """A lower bound on the cost, and what each departure from the merit order adds to it.

    Give each group any shadow price. Then an allocation costs a constant plus its regrets, none negative:
    - for each MW accepted above its group's shadow price or rejected below it, the difference;
    - for each MW that a group stays off the limit that sets it apart, the difference to the outer price.
    `bound` is that constant plus the regret that single groups cannot avoid.
    """

    def __init__(self, period: Period, whole: Window) -> None:
        self._whole = whole
        self._excess: dict[Lot, int] = {}
        self._premium: dict[Group, int] = {}
        self._unavoidable: dict[Group, int] = {}
        self.bound = 0
        shadow = _shadow_prices(period, whole)
        for group in period.groups:
            price, outer_price = shadow[group], shadow[group.outer] if group.outer else 0
            low, high = whole.groups[group]
            self._excess |= {lot: lot.price - price for lot in group.lots}
            premium = self._premium[group] = price - outer_price
            constant = sum((lot.price - price) * lot.mw for lot in group.lots if lot.price < price)
            constant += premium * (low if premium > 0 else high)
            least = constant
            straddles = premium and any(lot.price == price and lot.step_mw > 1 for lot in group.lots)
            if straddles and not group.inner:
                least = least_cost_alone(group.lots, low_mw=low, high_mw=high, worth=outer_price)
            self._unavoidable[group] = least - constant
            self.bound += least

    def regret_for(self, lots: int) -> int | None:
        """The regret that opens about so many lots, or None if there are no more than that."""
        regrets = sorted(abs(excess) * lot.step_mw for lot, excess in self._excess.items())
        return regrets[lots] if lots < len(regrets) else None

    def window(self, regret: int) -> Window:
        """It holds every allocation that costs at most `bound` + `regret`."""
        lots: dict[Lot, tuple[int, int]] = {}
        groups: dict[Group, tuple[int, int]] = {}
        for group, (low, high) in self._whole.groups.items():
            allowed = regret + self._unavoidable[group]
            groups[group] = _within(low, high, 1, self._premium[group], allowed)
            lots |= {lot: _within(0, lot.mw, lot.step_mw, self._excess[lot], allowed) for lot in group.lots}
        for lot, (low, high) in lots.items():
            if low < lot.forced_mw:
                lots[lot] = lot.forced_mw, max(high, lot.forced_mw)
        return Window(lots, groups, self._whole.shortfall_mw)


def _within(low: int, high: int, step: int, slope: int, regret: int) -> tuple[int, int]:
    """The part of a range that lies within the regret of its cheaper end."""
    if not slope:
        return low, high
    reach = min(high - low, regret // (abs(slope) * step) * step)
    return (low, low + reach) if slope > 0 else (high - reach, high)


def _shadow_prices(period: Period, whole: Window) -> dict[Group, int]:
    """The marginal prices if all bids were divisible. These give the highest bound."""
    curves: dict[Group, list[tuple[int, int]]] = {}
    floors: dict[Group, int] = {}
    ceilings: dict[Group, int] = {}
    forced_mw: dict[Group, int] = {}
    for group in reversed(period.groups):
        low, high = whole.groups[group]
        offers = [(lot.price, lot.mw) for lot in group.lots]
        for inner in group.inner:
            offers += curves[inner]
        volume = sum(forced_mw[inner] for inner in group.inner)
        forced_mw[group], floors[group], curves[group] = max(low, volume), 0, []
        for price, mw in sorted(offers):
            if volume < low:
                floors[group] = price
            if (optional_mw := min(volume + mw, high) - max(volume, low)) > 0:
                curves[group].append((price, optional_mw))
            volume += mw
            if volume > high:
                ceilings[group] = price
                break
    shadow: dict[Group, int] = {}
    for group in period.groups:
        price = max(shadow[group.outer] if group.outer else 0, floors[group])
        shadow[group] = min(price, ceilings.get(group, price))
    return shadow
