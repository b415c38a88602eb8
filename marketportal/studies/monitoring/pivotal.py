"""The BSPs without which demand could not be met.

The auction is cleared again without them, so borders, limits, blocks, links and exclusive groups count just
as they do in a real clearing. In the Nordic markets leaving more BSPs out never leaves less unmet, so one
clearing acquits a whole set of them, and only a set that is missed is halved.
"""

from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from clearing.case import Case
from clearing.forcing import aims_of
from clearing.result import Result
from clearing.watch import Progress
from marketportal.studies.method import StudyFailed, clear_copy

_ZERO = Decimal(0)
_ANY_COST = 1.0  # the least shortfall comes before cost, and is exact at any gap


class Pivotal(Struct):
    bsp: str
    missing_mw: list[Decimal]  # per period, beyond what the real result left unmet
    places: list[str]  # where that clearing is short


def pivotal_bsps(case: Case, result: Result, *, name: str, progress: Progress) -> list[Pivotal]:
    real_mw = aims_of(result).unmet_mw
    owners = {bid.id: bid.bsp for bid in case.bids}

    def search(suspects: list[str]) -> Iterator[Pivotal]:
        gone = set(suspects)
        who = suspects[0] if len(suspects) == 1 else f"{len(suspects)} BSPs"
        rest = replace(case, bids=[bid for bid in case.bids if bid.bsp not in gone])
        without = clear_copy(rest, name=f"{name} without {who}", progress=progress, gap=_ANY_COST)
        if aims_of(without).unmet_mw <= real_mw:
            return
        if len(suspects) > 1:
            yield from halves(suspects)
        elif without.cut_short:
            raise StudyFailed(f"The time limit cut the clearing of {name} without {who} short.")
        else:
            yield _pivotal(who, case, result, without)

    def halves(suspects: list[str]) -> Iterator[Pivotal]:
        middle = len(suspects) // 2
        for half in filter(None, (suspects[:middle], suspects[middle:])):
            yield from search(half)

    # The real result itself does without every BSP that has no award.
    winners = sorted({owners[award.bid] for award in result.awards})
    if case.rules == "fcr-cooperation":
        # Here fewer bids can meet more: a cheap divisible bid must be taken, and may crowd out a larger one.
        return [found for bsp in winners for found in search([bsp])]
    return list(halves(winners))


def _pivotal(bsp: str, case: Case, real: Result, without: Result) -> Pivotal:
    before, after = _unmet(real), _unmet(without)
    missing_mw = [
        max(
            _ZERO,
            sum(row[period] for row in after.values()) - sum(row[period] for row in before.values()) + _ZERO,
        )
        for period in range(case.periods)
    ]
    return Pivotal(
        bsp, missing_mw, [place for place, row in after.items() if sum(row) > sum(before.get(place, ()))]
    )


def _unmet(result: Result) -> dict[str, list[Decimal]]:
    unmet = dict(result.shortfall)
    if result.unmet_demand:
        unmet = {
            f"{area} {product}": row
            for area, products in result.unmet_demand.items()
            for product, row in products.items()
        }
    for limit in result.unmet_minimums or ():
        place = " ".join(filter(None, [" + ".join(limit.areas), limit.sub_area, limit.product]))
        unmet[f"minimum of {place}"] = limit.mw
    return unmet
