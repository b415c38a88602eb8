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
from marketportal.markets.models.rates import ExchangeRate

__all__ = [
    "Area",
    "Auction",
    "DatedValue",
    "Demand",
    "ExchangeRate",
    "LfcBlock",
    "Limit",
    "Market",
    "MarketSettings",
    "Product",
    "Series",
    "SubArea",
    "Timetable",
]
