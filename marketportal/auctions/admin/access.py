"""Who may act on an auction in the admin, and how they are answered."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from marketportal.accounts.access import person
from marketportal.accounts.models import User
from marketportal.auctions.operators import Refused
from marketportal.markets.models import Auction, Market


def own_markets(operator: User) -> QuerySet[Market]:
    """Bids and runs are for the operators of the TSOs that take part in their market."""
    markets = Market.objects.all()
    return markets if operator.is_superuser else markets.filter(settings__areas__tso=operator.company)


def own_auction(request: HttpRequest, pk: int) -> Auction:
    auction = get_object_or_404(Auction, pk=pk)
    if auction.market not in own_markets(person(request)):
        raise PermissionDenied
    return auction


@contextmanager
def answered(request: HttpRequest, success: str) -> Iterator[None]:
    """Tell the operator that it was done, or why it was not."""
    try:
        yield
    except Refused as refusal:
        messages.error(request, str(refusal))
    else:
        messages.success(request, success)


def valid(form: forms.Form) -> dict[str, Any]:
    if not form.is_valid():
        raise Refused(" ".join(f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items()))
    return form.cleaned_data
