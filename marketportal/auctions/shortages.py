"""What a result leaves unmet, in words."""

from clearing.result import Result
from marketportal.filters import mw
from marketportal.markets.models import Auction


def shortages(auction: Auction, result: Result) -> list[str]:
    """One sentence for each product whose demand, or limit whose minimum, is not met.

    Where borders keep the zones' markets apart, each zone has its own.
    """
    missing = {f"Demand for {auction.products[product]}": row for product, row in result.shortfall.items()}
    if result.exchanges is not None and result.unmet_demand:
        missing = {
            f"Demand for {auction.products[product]} in {area}": row
            for area, products in result.unmet_demand.items()
            for product, row in products.items()
        }
    for limit in result.unmet_minimums or ():
        where = f"{' + '.join(limit.areas)} {limit.sub_area or ''}".strip()
        missing[f"The minimum of {auction.products[limit.product]} in {where}"] = limit.mw
    return [
        f"{what} is not met in {sum(map(bool, row))} of {len(row)} periods, by up to {mw(max(row))} MW "
        f"({auction.periods[row.index(max(row))]})."
        for what, row in missing.items()
        if any(row)
    ]
