"""The calendar of auctions."""

from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import generics, serializers

from marketportal.accounts.models import Role
from marketportal.markets.models import Auction

_STATUSES = [(status, status) for status in ("upcoming", "open", "clearing", "final")]


class AuctionSerializer(serializers.ModelSerializer[Auction]):
    market = serializers.CharField(source="series.code")
    name = serializers.CharField(source="series.name")
    status = serializers.SerializerMethodField()

    class Meta:
        model = Auction
        fields = [
            *("market", "name", "delivery_date", "status"),
            *("gate_opens_at", "gate_closes_at", "results_due_at", "final_at"),
        ]

    @extend_schema_field({"type": "string", "enum": [status for status, _ in _STATUSES]})
    def get_status(self, auction: Auction) -> str:
        return auction.status(timezone.now())


class AuctionFilter(filters.FilterSet):  # type: ignore[misc]
    market = filters.CharFilter("series__code")
    delivery_date = filters.DateFilter()
    delivery_from = filters.DateFilter("delivery_date", "gte")
    delivery_to = filters.DateFilter("delivery_date", "lte")
    status = filters.ChoiceFilter(choices=_STATUSES, method="with_status")

    def with_status(self, auctions: QuerySet[Auction], name: str, status: str) -> QuerySet[Auction]:
        now = timezone.now()
        upcoming = Q(state=Auction.State.OPEN, gate_opens_at__gt=now)
        taking_bids = Q(pk__in=Auction.objects.taking_bids(now).values("pk"))
        final = Q(state=Auction.State.FINAL)
        named = {"upcoming": upcoming, "open": taking_bids, "final": final}
        return auctions.filter(named.get(status, ~(upcoming | taking_bids | final)))


class Auctions(generics.ListAPIView[Any]):
    """Auctions with their gate times, by delivery day."""

    roles = tuple(Role)
    queryset = Auction.objects.all()
    serializer_class = AuctionSerializer
    filterset_class = AuctionFilter
