"""Who may act on an auction in the admin."""

from django.core.exceptions import PermissionDenied
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from marketportal.accounts.access import person
from marketportal.markets.membership import takes_part
from marketportal.markets.models import Auction


def own_auction(request: HttpRequest, pk: int) -> Auction:
    auction = get_object_or_404(Auction, pk=pk)
    if not takes_part(person(request), auction.market):
        raise PermissionDenied
    return auction
