"""The calendar of auctions."""

from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone
from django_filters import rest_framework as filters
from drf_spectacular.utils import extend_schema_field
from rest_framework import generics, serializers

from marketportal.accounts.models import Role
from marketportal.bids.terms import optional_columns
from marketportal.markets.clock import Period
from marketportal.markets.models import Auction
from marketportal.markets.pages import auction_or_404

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


class PeriodSerializer(serializers.Serializer[Period]):
    start = serializers.CharField(source="start_clock", help_text="As a bid states it.")
    end = serializers.CharField(source="end_clock")
    starts_at = serializers.DateTimeField(source="start")
    ends_at = serializers.DateTimeField(source="end")


class AuctionTermsSerializer(AuctionSerializer):
    areas = serializers.ListField(child=serializers.CharField())
    products = serializers.ListField(child=serializers.CharField())
    price_unit = serializers.CharField(source="market.price_unit")
    price_limit = serializers.DecimalField(15, 2, source="settings.price_limit")
    step_mw = serializers.DecimalField(8, 1, source="market.features.step_mw")
    min_bid_mw = serializers.DecimalField(8, 1, source="settings.min_bid_mw")
    max_indivisible_mw = serializers.DecimalField(8, 1, source="settings.max_indivisible_mw", allow_null=True)
    optional_fields = serializers.SerializerMethodField(help_text="Those that a bid may use here.")
    periods = PeriodSerializer(many=True)

    class Meta(AuctionSerializer.Meta):
        fields = [
            *AuctionSerializer.Meta.fields,
            *("areas", "products", "price_unit", "price_limit", "sek_per_eur"),
            *("step_mw", "min_bid_mw", "max_indivisible_mw", "optional_fields", "periods"),
        ]

    def get_optional_fields(self, auction: Auction) -> list[str]:
        return [name for name, used in optional_columns(auction).items() if used]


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


class OneAuction(generics.RetrieveAPIView[Any]):
    """An auction with its areas, products, periods and limits on a bid."""

    roles = tuple(Role)
    serializer_class = AuctionTermsSerializer

    def get_object(self) -> Auction:
        return auction_or_404(self.kwargs["market"], self.kwargs["delivery_date"])
