"""Marginal prices, in cents [Article 8]."""

from dataclasses import dataclass

from clearing.cooperation.period import Allocation, Group, Lot, Period


@dataclass(frozen=True)
class Prices:
    """There are no prices in a period without bids."""

    cbmp: int | None
    by_area: dict[str, int | None]


def prices(period: Period, allocation: Allocation) -> Prices:
    if not period.lots:
        return Prices(None, dict.fromkeys(period.home))
    volumes = period.volumes_mw(allocation)
    marginal, import_hit = _marginal_lots(period, allocation, volumes)
    price: dict[Group, int] = {}
    for group in period.groups:
        own = marginal[group].price if group in marginal else _lowest_offer(period, group)
        if group.outer is None:
            price[group] = period.lots[0].price if own is None else own
            continue
        price[group] = price[group.outer]
        if own is not None and (
            group in import_hit if own > price[group] else volumes[group] == group.max_mw
        ):
            price[group] = own
    return Prices(price[period.root], {area: price[group] for area, group in period.home.items()})


def _marginal_lots(
    period: Period, allocation: Allocation, volumes: dict[Group, int]
) -> tuple[dict[Group, Lot], set[Group]]:
    """Each group's dearest accepted lot, and the groups that need its last step for their minimum."""
    marginal: dict[Group, Lot] = {}
    import_hit: set[Group] = set()
    for group in reversed(period.groups):
        accepted = [lot for lot in group.lots if allocation[lot]]
        accepted += [
            marginal[inner] for inner in group.inner if inner in marginal and inner not in import_hit
        ]
        if accepted:
            marginal[group] = max(accepted, key=lambda lot: lot.margin)
            if volumes[group] - marginal[group].step_mw < group.min_mw:
                import_hit.add(group)
    return marginal, import_hit


def _lowest_offer(period: Period, group: Group) -> int | None:
    return next((lot.price for lot in period.lots if lot.area in group.areas), None)
