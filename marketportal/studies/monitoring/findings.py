"""What monitoring finds in one auction."""

from decimal import Decimal

from msgspec import Struct

from clearing.watch import Progress
from marketportal.auctions.comparison import Cell
from marketportal.auctions.models import Run
from marketportal.markets.models import Auction
from marketportal.studies.figures import Day
from marketportal.studies.monitoring import concentration
from marketportal.studies.monitoring.concentration import Shares
from marketportal.studies.monitoring.outliers import Outlier, outliers
from marketportal.studies.monitoring.pivotal import Pivotal, pivotal_bsps
from marketportal.studies.monitoring.skipped import SHAPES, skipped_mw


class Zone(Struct):
    product: str
    area: str
    offered: Shares
    accepted: Shares
    price: list[Decimal | None]
    skipped_mw: list[list[Decimal]]  # for each of `SHAPES`, per period


class Finding(Struct):
    about: Day
    zones: list[Zone]  # those with bids
    pivotal: list[Pivotal]
    outliers: list[Outlier]
    bids_without_history: int


def monitor(auction: Auction, *, progress: Progress) -> Finding:
    progress(f"{auction}: reading the case")
    run, about = Run.final_of(auction), Day.of(auction)
    case, result = run.case(), run.result()
    offered, accepted = concentration.offered(case), concentration.accepted(case, result)
    skipped, periods = skipped_mw(case, result), range(case.periods)
    zones = [
        Zone(
            product,
            area,
            concentration.shares(offered, product, area, about.hours),
            concentration.shares(accepted, product, area, about.hours),
            result.prices[area][product],
            [[skipped[Cell(product, area, period)][shape] for period in periods] for shape in SHAPES],
        )
        for product, area in sorted({(cell.product, cell.area) for cell in offered})
    ]
    pivotal = pivotal_bsps(case, result, name=str(auction), progress=progress)
    return Finding(about, zones, pivotal, *outliers(auction, case, result))
