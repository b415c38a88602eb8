"""Who pays whom, for one product and period. Nothing here loads the solver."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import permutations
from typing import NamedTuple

from clearing.case import Area
from clearing.money import cents
from clearing.result import TsoLine

PAY_AS_CLEARED_FROM = date(2024, 2, 1)

_DK2 = "DK2"
_STEP_MW = Decimal("0.1")
_RULES = {
    "exchange": "The importing TSO pays the highest accepted price for the capacity exchanged "
    "(Article 11, section b).",
    "sum_a": "Sum A: the DK2 demand at the highest accepted price (Article 11, section a).",
    "sum_b": "Sum B: the highest accepted price less the Danish volume-weighted price, for the DK2 demand "
    "that Danish bids cover (Article 11, section a).",
    "sum_c": "Sum C: the Danish bids at their own prices (Article 11, section a).",
}


class Holding(NamedTuple):
    """An accepted bid or a direct purchase: the MW left after repurchases, and its own price.

    A bid that is repurchased in full stays, with 0 MW, since its price can still be the highest.
    """

    area: str
    mw: Decimal
    price: Decimal


class _Transfer(NamedTuple):
    tso: str
    counterparty: str
    kind: str
    place: str
    mw: Decimal
    price: Decimal
    eur_per_hour: Decimal  # positive where `tso` receives it


def is_pay_as_bid(delivery_date: date) -> bool:
    """Article 12: a bid is paid its own price until the marginal price takes over."""
    return delivery_date < PAY_AS_CLEARED_FROM


def highest_price(holdings: Iterable[Holding]) -> Decimal:
    """The dearest accepted bid, or 0 where there is none."""
    return max((holding.price for holding in holdings), default=Decimal(0))


def repurchase_charge(*, mw: Decimal, holdings: Iterable[Holding], hours: Decimal) -> Decimal:
    """What a BSP pays to buy back `mw` for one period.

    The holdings are those of both auctions (Article 9.3), and for a repurchase on the delivery day
    the direct purchases too (Article 9.5).
    """
    return cents(mw * highest_price(holdings) * hours)


def tso_lines(
    *,
    delivery_date: date,
    hours: Decimal,
    areas: Sequence[Area],
    product: str,
    period: int,
    demand_mw: Mapping[str, Decimal],
    holdings: Sequence[Holding],
) -> list[TsoLine]:
    """Article 11: the lines between the TSOs. `demand_mw` is by area. A line of 0 MW is left out."""
    settle = _three_sums if is_pay_as_bid(delivery_date) else _exchanges
    tsos = {area.code: area.tso for area in sorted(areas, key=lambda area: (area.code != _DK2, area.code))}
    return [
        TsoLine(
            tso=transfer.tso,
            counterparty=transfer.counterparty,
            kind=transfer.kind,
            place=transfer.place,
            product=product,
            period=period,
            mw=transfer.mw,
            price=cents(transfer.price),
            amount=cents(transfer.eur_per_hour * hours),
            rule=_RULES[transfer.kind],
        )
        for transfer in settle(tsos, demand_mw, holdings)
        if transfer.mw
    ]


def _exchanges(
    tsos: Mapping[str, str], demand_mw: Mapping[str, Decimal], holdings: Sequence[Holding]
) -> Iterator[_Transfer]:
    """Section b: the importer pays for the smaller of its deficit and the exporter's surplus.

    Among more than two TSOs, the smaller of the two totals is shared in proportion.
    """
    surplus_mw: dict[str, Decimal] = defaultdict(Decimal)
    places: dict[str, str] = {}
    for area, tso in tsos.items():
        surplus_mw[tso] += sum(held.mw for held in holdings if held.area == area) - demand_mw.get(area, 0)
        places.setdefault(tso, area)
    exports_mw = sum(mw for mw in surplus_mw.values() if mw > 0)
    larger_mw = max(exports_mw, exports_mw - sum(surplus_mw.values()))
    price = highest_price(holdings)
    for exporter, importer in permutations(surplus_mw, 2):
        if surplus_mw[exporter] > 0 > surplus_mw[importer]:
            mw = (surplus_mw[exporter] * -surplus_mw[importer] / larger_mw).quantize(_STEP_MW)
            tso, counterparty = (name for name in surplus_mw if name in (exporter, importer))
            received = mw * price if tso == exporter else -mw * price
            yield _Transfer(tso, counterparty, "exchange", places[tso], mw, price, received)


def _three_sums(
    tsos: Mapping[str, str], demand_mw: Mapping[str, Decimal], holdings: Sequence[Holding]
) -> Iterator[_Transfer]:
    """Section a: DK2's TSO pays sum A, and receives sums B and C."""
    others = [tso for tso in tsos.values() if tso != tsos.get(_DK2)]
    if _DK2 not in tsos or not others:
        return
    parties = tsos[_DK2], others[0]
    highest, due_mw = highest_price(holdings), demand_mw.get(_DK2, Decimal(0))
    yield _Transfer(*parties, "sum_a", _DK2, due_mw, highest, -highest * due_mw)
    danish = [held for held in holdings if held.area == _DK2]
    if danish_mw := sum(held.mw for held in danish):
        cost = sum((held.mw * held.price for held in danish), Decimal(0))
        covered_mw = min(due_mw, danish_mw)
        # Dividing last keeps an exact half cent exact.
        sum_b = (highest * danish_mw - cost) * covered_mw / danish_mw
        yield _Transfer(*parties, "sum_b", _DK2, covered_mw, highest - cost / danish_mw, sum_b)
        yield _Transfer(*parties, "sum_c", _DK2, danish_mw, cost / danish_mw, cost)
