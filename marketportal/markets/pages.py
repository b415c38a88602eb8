from datetime import date

from django.shortcuts import get_object_or_404

from marketportal.markets.models import Auction


def auction_or_404(series: str, day: date) -> Auction:
    return get_object_or_404(Auction, series__code=series, delivery_date=day)
