"""The aims of the selection, each before the next."""

from decimal import Decimal
from math import floor

from clearing.nordic_frr.market import Market, Selection
from clearing.nordic_frr.model import SelectionModel


def select(market: Market, *, gap: float) -> tuple[Selection, Decimal]:
    """The best selection, and a lower bound on its cost in EUR."""
    model = SelectionModel(market, market.bids)
    model.program.variable()
    model.program.minimise(model.unmet)
    model.program.minimise(model.raised)
    found = cheapest = model.program.minimise(model.cost, gap=gap)
    if not gap or len(market.bids) < 500:
        for aim in (model.reserved, model.volume, model.lateness):
            found = model.program.minimise(aim)
    return model.selection(found.values), Decimal(floor(cheapest.bound + 1e-6)) / 100 * market.hours
