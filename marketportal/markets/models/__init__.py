from marketportal.markets.models.auction import Auction
from marketportal.markets.models.dated import DatedValue, Demand, Limit
from marketportal.markets.models.market import (
    Area,
    LfcBlock,
    Market,
    MarketSettings,
    Product,
    Series,
    SubArea,
    Timetable,
)
from marketportal.markets.models.notices import Notice
from marketportal.markets.models.rates import ExchangeRate
from marketportal.markets.models.revisions import DemandRevision

__all__ = [
    "Area",
    "Auction",
    "DatedValue",
    "Demand",
    "DemandRevision",
    "ExchangeRate",
    "LfcBlock",
    "Limit",
    "Market",
    "MarketSettings",
    "Notice",
    "Product",
    "Series",
    "SubArea",
    "Timetable",
]
