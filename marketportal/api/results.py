"""Final results: a BSP's own, the public prices, and the ledger of obligations."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django_filters import rest_framework as filters
from rest_framework import serializers

from clearing.explaining import Code
from marketportal.accounts.models import BSP_ROLES, Role
from marketportal.api.access import caller
from marketportal.api.bids import BidList, BidSerializer
from marketportal.api.rows import InAuctionFilter, InAuctionList, InAuctionSerializer
from marketportal.auctions.allocations import Allocation, Outcome, allocations_of
from marketportal.auctions.models import AreaResult, BidReason
from marketportal.markets.models import Auction
from marketportal.obligations.models import Obligation

_FINAL = {"auction__state": Auction.State.FINAL}
_LINE = ["starts_at", "ends_at", "mw", "price", "amount", "as_bid"]


class AwardSerializer(serializers.ModelSerializer[Obligation]):
    class Meta:
        model = Obligation
        fields = _LINE


class ReasonSerializer(serializers.Serializer[BidReason]):
    starts_at = serializers.SerializerMethodField()
    ends_at = serializers.SerializerMethodField()
    code = serializers.ChoiceField([code.value for code in Code])
    text = serializers.CharField()
    figures = serializers.DictField(child=serializers.CharField(), help_text="Those of the text, by name.")
    proof = serializers.SerializerMethodField(help_text="For a skipped bid, the path at which to ask for it.")

    def get_starts_at(self, reason: BidReason) -> datetime:
        return timezone.localtime(reason.periods[0].start)

    def get_ends_at(self, reason: BidReason) -> datetime:
        return timezone.localtime(reason.periods[-1].end)

    def get_proof(self, reason: BidReason) -> str | None:
        return reverse("api_proof", args=reason.offer) if reason.skipped else None


class ResultSerializer(serializers.Serializer[Allocation]):
    bid = BidSerializer()
    outcome = serializers.ChoiceField([outcome.value for outcome in Outcome])
    amount = serializers.DecimalField(15, 2, help_text="What the awards are paid, in EUR.")
    awards = AwardSerializer(many=True)
    reasons = ReasonSerializer(many=True, help_text="Wherever it was rejected, cut or paid as bid.")


class Results(BidList):
    """Each of your bids in a final auction, with its award in each period and the reasons for the rest."""

    queryset = BidList.queryset.filter(current=True, mw__gt=0, **_FINAL).prefetch_related("reasons")
    serializer_class = ResultSerializer

    def paginate_queryset(self, queryset: Any) -> list[Any]:
        return allocations_of(super().paginate_queryset(queryset), caller(self.request).company)


class PriceSerializer(InAuctionSerializer, serializers.ModelSerializer[AreaResult]):
    starts_at = serializers.DateTimeField(source="delivery_period.start")
    ends_at = serializers.DateTimeField(source="delivery_period.end")

    class Meta:
        model = AreaResult
        fields = [
            *("market", "delivery_date", "area", "product", "starts_at", "ends_at"),
            *("demand_mw", "accepted_mw", "price", "mean_bid_price"),
        ]

    def to_representation(self, instance: Any) -> dict[str, Any]:
        instance.delivery_period = instance.auction.periods[instance.period]
        return super().to_representation(instance)


class Prices(InAuctionList):
    """The public figures of final auctions, per area, product and period. Prices are in EUR."""

    roles = tuple(Role)
    queryset = AreaResult.objects.filter(**_FINAL).order_by("pk")
    serializer_class = PriceSerializer


class ObligationSerializer(InAuctionSerializer, serializers.ModelSerializer[Obligation]):
    bsp = serializers.CharField(source="bsp.code")
    sub_area = serializers.CharField(source="sub_area.code", default="")
    bid_id = serializers.CharField(source="bid_name", allow_blank=True)
    lot = serializers.IntegerField(source="lot_id", allow_null=True, help_text="The line it takes MW from.")
    rule = serializers.CharField()

    class Meta:
        model = Obligation
        fields = [
            *("id", "kind", "bsp", "market", "delivery_date", "area", "sub_area", "product", "bid_id"),
            *(*_LINE, "provisional", "lot", "rule"),
        ]


class ObligationFilter(InAuctionFilter):
    kind = filters.ChoiceFilter(choices=Obligation.Kind.choices)
    bid_id = filters.CharFilter("bid_name")


class Obligations(InAuctionList):
    """The ledger: a BSP's own lines, or for an operator those in its TSO's areas.

    What a BSP must hold in a period is the sum of `mw` over its lines, and its pay the sum of `amount`.
    """

    roles = (*BSP_ROLES, Role.OPERATOR)
    queryset = Obligation.objects.filter(**_FINAL).prefetch_related("bsp", "sub_area").order_by("pk")
    serializer_class = ObligationSerializer
    filterset_class = ObligationFilter

    def get_queryset(self) -> QuerySet[Obligation]:
        company = caller(self.request).company
        lines = super().get_queryset()
        return lines.filter(bsp=company) if company.is_bsp else lines.filter(area__tso=company)
