"""A BSP's bids: listing them, and sending them as JSON."""

from functools import partial
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django_filters import rest_framework as filters
from drf_spectacular.utils import OpenApiExample, OpenApiResponse, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from marketportal.accounts.models import BSP_ROLES
from marketportal.api.access import caller
from marketportal.api.batch import BatchSerializer, EntrySerializer, place_of, read_batch
from marketportal.api.errors import Refused
from marketportal.api.receipts import ReceiptSerializer
from marketportal.api.rows import InAuctionFilter, InAuctionList
from marketportal.api.sending import KEY_PARAMETER, TakesBids
from marketportal.bids.models import Bid, Unavailability
from marketportal.bids.submission import submit_bids
from tabular import InputError

_EXAMPLE = {
    **{"bid_id": "Hydro night", "market": "afrr", "delivery_date": "2027-01-14", "area": "SE3"},
    **{"product": "up", "start": "00:00", "end": "06:00", "mw": "20", "price": "11.90"},
}


class UnavailableSerializer(serializers.Serializer[Unavailability]):
    span = serializers.SerializerMethodField()
    reason = serializers.CharField()

    def get_span(self, mark: Unavailability) -> str:
        return mark.bid.auction.span(mark.period, mark.length)


class BidSerializer(EntrySerializer):
    """A stored bid. It can be sent again as it stands: the fields that the portal adds are ignored."""

    starts_at = serializers.DateTimeField()
    ends_at = serializers.DateTimeField()
    version = serializers.IntegerField()
    submitted_at = serializers.DateTimeField()
    receipt = serializers.UUIDField()
    unavailable = UnavailableSerializer(many=True, help_text="Where it is kept out of the auction, and why.")

    def to_representation(self, instance: Bid) -> dict[str, Any]:
        entry, periods = instance.as_entry(), instance.auction.periods
        added = {
            "starts_at": periods[instance.period].start,
            "ends_at": periods[instance.period + instance.length - 1].end,
            "version": instance.version,
            "submitted_at": instance.submitted_at,
            "receipt": instance.submission.receipt,
            "unavailable": instance.unavailabilities,
        }
        stated = {name: getattr(entry, name) for name in EntrySerializer._declared_fields}
        return super().to_representation(stated | added)


class BidFilter(InAuctionFilter):
    bid_id = filters.CharFilter("name")


class BidList(InAuctionList):
    roles = BSP_ROLES
    queryset = Bid.objects.select_related("submission").prefetch_related("sub_area", "unavailabilities")
    serializer_class: type[serializers.Serializer[Any]] = BidSerializer
    filterset_class = BidFilter

    def get_queryset(self) -> QuerySet[Bid]:
        return super().get_queryset().filter(bsp=caller(self.request).company).order_by("pk")


class Bids(TakesBids, BidList):
    """Your bids as they stand, without the withdrawn ones."""

    queryset = BidList.queryset.filter(current=True, mw__gt=0)
    content_types = ("application/json",)
    max_megabytes = 8

    @extend_schema(
        request={"application/json": BatchSerializer},
        parameters=[KEY_PARAMETER],
        responses={
            201: OpenApiResponse(ReceiptSerializer, "All bids are taken."),
            200: OpenApiResponse(ReceiptSerializer, "They were taken before, under this key."),
        },
        examples=[OpenApiExample("One bid", {"bids": [_EXAMPLE]}, request_only=True)],
    )
    def post(self, request: Request) -> Response:
        """Add, change and withdraw bids of any open auctions. All are taken, or none."""
        try:
            entries, faults = read_batch(self.body, ignored=frozenset(BidSerializer._declared_fields))
            submission, status = self.submit(partial(submit_bids, entries, faults=faults, source="API"))
        except InputError as error:
            placed = ((place_of(fault), fault.cause) for fault in error.faults)
            raise Refused(400, "invalid", "Nothing was submitted.", placed) from None
        return Response(ReceiptSerializer(submission).data, status)


class ReceiptBids(BidList):
    """The versions of bids that a receipt added, changed or withdrew. A withdrawal has 0 MW."""

    def get_queryset(self) -> QuerySet[Bid]:
        receipt = get_object_or_404(caller(self.request).company.submissions, receipt=self.kwargs["receipt"])
        return super().get_queryset().filter(submission=receipt)
