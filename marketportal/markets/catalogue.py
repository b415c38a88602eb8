"""The markets as their rules lay them down. From here on, operators keep them up in the admin."""

from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.dispatch import Signal

from marketportal.accounts.models import Company
from marketportal.markets.eic import EIC_OF_AREA, EIC_OF_TSO
from marketportal.markets.models import Area, Demand, LfcBlock, Market, MarketSettings, Series, Timetable

installed = Signal()  # for the apps that add to the markets

COUNTRIES = {
    "AT": "Austria",
    "BE": "Belgium",
    "CH": "Switzerland",
    "CZ": "Czechia",
    "DE": "Germany",
    "DK": "Denmark",
    "FI": "Finland",
    "FR": "France",
    "NL": "Netherlands",
    "NO": "Norway",
    "SE": "Sweden",
    "SI": "Slovenia",
}


@dataclass(frozen=True, kw_only=True)
class _Auction:
    code: str
    name: str
    closes_at: time
    results_by: time
    follows: str | None = None
    max_block_hours: int | None = None


@dataclass(frozen=True, kw_only=True)
class _Market:
    name: str
    rules: str
    areas: str
    products: dict[str, str]
    auctions: list[_Auction]
    settings: dict[str, Any]
    common_account: bool = False
    lfc_blocks: dict[str, bool] = field(default_factory=dict)  # areas: whether they have a core share
    demand_2026: dict[str, int] = field(default_factory=dict)


_NORDIC: dict[str, Any] = {"period_minutes": 60, "price_limit": 9999, "transfers_allowed": True}
_FRR = _NORDIC | {
    "min_bid_mw": 1,
    "max_indivisible_mw": 50,
    "inputs_close_minutes": 120,
    "needs_approval": True,
}

_MARKETS = {
    "fcr-cooperation": _Market(
        name="FCR Cooperation",
        rules="fcr-cooperation",
        areas="AT BE CH CZ DE DK1 FR NL SI",
        products={"fcr": "FCR"},
        auctions=[
            _Auction(
                code="fcr-cooperation", name="FCR Cooperation", closes_at=time(8), results_by=time(8, 30)
            )
        ],
        settings={"period_minutes": 240, "price_limit": 99_999, "min_bid_mw": 1, "max_indivisible_mw": 25},
        common_account=True,
        lfc_blocks=dict.fromkeys(["AT", "BE", "CH", "CZ", "DE DK1", "FR", "NL"], True) | {"SI": False},
        demand_2026={
            "AT": 75,
            "BE": 94,
            "CH": 80,
            "CZ": 81,
            "DE": 584,
            "DK1": 29,
            "FR": 610,
            "NL": 136,
            "SI": 15,
        },
    ),
    "nordic-fcr": _Market(
        name="Nordic FCR",
        rules="nordic-fcr",
        areas="DK2 SE",
        products={"fcr-n": "FCR-N", "fcr-d-up": "FCR-D up", "fcr-d-down": "FCR-D down"},
        auctions=[
            _Auction(
                code="nordic-fcr-1",
                name="Nordic FCR, first auction",
                closes_at=time(0, 30),
                results_by=time(6, 30),
                max_block_hours=6,
            ),
            _Auction(
                code="nordic-fcr-2",
                name="Nordic FCR, second auction",
                closes_at=time(18),
                results_by=time(19),
                follows="nordic-fcr-1",
                max_block_hours=3,
            ),
        ],
        settings=_NORDIC | {"min_bid_mw": Decimal("0.1"), "sek_allowed": True},
    ),
    "afrr": _Market(
        name="Nordic aFRR",
        rules="nordic-frr",
        areas="DK2 FI NO1 NO2 NO3 NO4 NO5 SE1 SE2 SE3 SE4",
        products={"up": "aFRR up", "down": "aFRR down"},
        auctions=[_Auction(code="afrr", name="Nordic aFRR", closes_at=time(7, 30), results_by=time(8))],
        settings=_FRR | {"links_allowed": True},
    ),
    "mfrr": _Market(
        name="Trilateral mFRR",
        rules="nordic-frr",
        areas="DK1 DK2 FI SE1 SE2 SE3 SE4",
        products={"up": "mFRR up", "down": "mFRR down"},
        auctions=[
            _Auction(
                code="mfrr",
                name="Trilateral mFRR",
                closes_at=time(7, 30),
                results_by=time(8, 10),
                follows="afrr",
            )
        ],
        settings=_FRR,
    ),
}


@transaction.atomic
def install_markets(*, valid_from: date = date(2020, 1, 1)) -> None:
    """Create each market that is missing, with its areas and one TSO per country."""
    for code, spec in _MARKETS.items():
        if not Market.objects.filter(code=code).exists():
            _install(code, spec, valid_from)
    installed.send(sender=None)


def _install(code: str, spec: _Market, valid_from: date) -> None:
    market = Market(code=code, name=spec.name, rules=spec.rules)
    if spec.common_account:
        market.common_account = Company.objects.create(
            kind=Company.Kind.COMMON_ACCOUNT, code=code, name=f"{spec.name} common account"
        )
    market.save()
    areas = {area: _area(area) for area in spec.areas.split()}
    MarketSettings.objects.create(market=market, valid_from=valid_from, **spec.settings).areas.set(
        areas.values()
    )
    for product_code, name in spec.products.items():
        product = market.products.create(code=product_code, name=name)
        for area, mw in spec.demand_2026.items():
            Demand.objects.create(product=product, area=areas[area], first_day=date(2026, 1, 1), mw=mw)
    for members, has_core_share in spec.lfc_blocks.items():
        block = LfcBlock.objects.create(
            market=market, name=members.replace(" ", " + "), has_core_share=has_core_share
        )
        block.areas.set(areas[area] for area in members.split())
    for auction in spec.auctions:
        follows = Series.objects.get(code=auction.follows) if auction.follows else None
        Timetable.objects.create(
            series=market.series.create(code=auction.code, name=auction.name, follows=follows),
            valid_from=valid_from,
            opens_days_before=7,
            closes_at=auction.closes_at,
            results_by=auction.results_by,
            max_block_hours=auction.max_block_hours,
        )


def _area(code: str) -> Area:
    country = COUNTRIES[code[:2]]
    tso, _ = Company.objects.get_or_create(
        code=code[:2],
        defaults={"kind": Company.Kind.TSO, "name": f"TSO {country}", "eic": EIC_OF_TSO.get(code[:2], "")},
    )
    return Area.objects.get_or_create(
        code=code, defaults={"name": f"{country} {code[2:]}".strip(), "tso": tso, "eic": EIC_OF_AREA[code]}
    )[0]
