"""aFRR and mFRR: the selection of bids and cross-zonal capacity."""

from collections import defaultdict
from decimal import Decimal
from itertools import product

from clearing.verifier.borders import Capacity, Grid
from clearing.verifier.elements import Network, Strain
from clearing.verifier.figures import ZERO, Cell, Rejected
from clearing.verifier.nordic_frr_prices import due_prices, paid_as_bid
from clearing.verifier.payments import check_awards, check_cost
from clearing.verifier.selection import (
    Selection,
    check_prices,
    check_shortfall,
    check_unmet_demand,
    check_unmet_minimums,
)
from clearing.verifier.swaps import Swaps


def check(selection: Selection, *, best_by_itself: bool = True) -> None:
    _check_pairs(selection)
    _check_exclusive_groups(selection)
    grid = Grid(selection)
    network = Network(selection, grid)
    unmet = _unmet_demand(selection, grid)
    shortfall: dict[tuple[str, int], Decimal] = defaultdict(Decimal)
    for (_, name, period), mw in unmet.items():
        shortfall[name, period] += mw
    check_shortfall(selection, shortfall)
    check_unmet_demand(selection, unmet)
    check_unmet_minimums(selection, selection.case.limits)
    check_cost(
        selection, other_eur_per_hour=sum((flow.mw * flow.capacity.value for flow in grid.flows), ZERO)
    )
    if best_by_itself:
        _check_swaps(selection, grid, network, unmet)

    as_bid = paid_as_bid(selection)
    prices = due_prices(selection, grid.flows, as_bid)
    check_prices(selection, prices)
    check_awards(selection, prices, as_bid=as_bid)
    grid.check_settlement(prices)
    network.check_statements()


def _check_swaps(selection: Selection, grid: Grid, network: Network, unmet: dict[Cell, Decimal]) -> None:
    swaps = Swaps(selection, selection.case.limits)
    _check_shortage_is_real(swaps, grid, network, unmet)
    swaps.check_minimums(selection.case.limits)
    swaps.check_merit_order()
    for flow in grid.flows:
        raised = {
            "a border": flow.capacity.raised_mw,
            "an element": any(strain.raised_mw for strain in network.loaded_by[flow.capacity]),
        }
        for what in filter(raised.get, raised):
            if bid := next(swaps.spare(flow.importer), None):
                raise Rejected(f"{what}'s limit is raised, although local bid {bid.id!r} could serve")
        swaps.check_import(exporter=flow.exporter, importer=flow.importer, value=flow.capacity.value)


def _check_pairs(selection: Selection) -> None:
    """Both halves of a linked pair are accepted, or neither. A link's name belongs to its BSP."""
    accepted = {(bid.bsp, bid.link) for bid, _, _ in selection.lines if bid.link is not None}
    for bid in selection.case.bids:
        if bid.link is not None and (bid.bsp, bid.link) in accepted and bid.id not in selection.taken_mw:
            raise Rejected(f"bid {bid.id!r} is rejected, but the other half of its linked pair is accepted")


def _check_exclusive_groups(selection: Selection) -> None:
    winners: dict[tuple[str, str, int], str] = {}
    for bid, period, _ in selection.lines:
        if bid.exclusive is not None:
            winner = winners.setdefault((bid.bsp, bid.exclusive, period), bid.id)
            if winner != bid.id:
                raise Rejected(f"bids {winner!r} and {bid.id!r} of one exclusive group are both accepted")


def _unmet_demand(selection: Selection, grid: Grid) -> dict[Cell, Decimal]:
    cells = product(selection.tso, selection.products, selection.periods)
    available = {cell: selection.volume[cell] for cell in cells}
    for flow in grid.flows:
        available[flow.exporter] -= flow.mw
        available[flow.importer] += flow.mw
    for cell, mw in available.items():
        if mw < 0:
            raise Rejected(f"{cell} exports more than it accepts and imports")
    return {
        cell: selection.demand[cell] - mw for cell, mw in available.items() if mw < selection.demand[cell]
    }


def _check_shortage_is_real(swaps: Swaps, grid: Grid, network: Network, unmet: dict[Cell, Decimal]) -> None:
    """No spare bid can send a MW to a zone that is short, within the ceilings of borders and elements."""
    suppliers: dict[Cell, list[tuple[Cell, Capacity]]] = defaultdict(list)
    for (source, target, period), capacity in grid.capacities.items() if unmet else ():
        if capacity.used_mw < capacity.ceiling_mw:
            suppliers[target, "up", period].append(((source, "up", period), capacity))
            suppliers[source, "down", period].append(((target, "down", period), capacity))
    # The borders of one way can load the same element, so each cell keeps the load of its way so far.
    ways: dict[Cell, dict[Strain, Decimal]] = {cell: {} for cell in unmet}
    waiting = list(unmet)
    for cell in waiting:
        if bid := next(swaps.spare(cell), None):
            raise Rejected(f"bid {bid.id!r} could fill the shortfall")
        for other, capacity in suppliers[cell]:
            way = ways[cell] | {
                strain: ways[cell].get(strain, ZERO) + mw
                for strain, mw in network.loaded_by[capacity].items()
            }
            if other not in ways and all(each.load_mw + mw <= each.ceiling_mw for each, mw in way.items()):
                ways[other] = way
                waiting.append(other)
