"""What the lists of bids, results, prices and obligations share."""

from datetime import date
from typing import Any

from django.db.models import prefetch_related_objects
from django_filters import rest_framework as filters
from rest_framework import generics, serializers

from marketportal.markets.models import Auction


class _DayFilter(filters.DateFilter):  # type: ignore[misc]
    def filter(self, rows: Any, day: date | None) -> Any:
        """Given a join, SQLite would go through the company's rows of all days."""
        days = {f"delivery_date__{self.lookup_expr}": day}
        return rows.filter(auction__in=Auction.objects.filter(**days)) if day else rows


class InAuctionFilter(filters.FilterSet):  # type: ignore[misc]
    """For rows that have an auction, an area and a product."""

    market = filters.CharFilter("auction__series__code")
    delivery_date = _DayFilter("auction__delivery_date")
    delivery_from = _DayFilter("auction__delivery_date", "gte")
    delivery_to = _DayFilter("auction__delivery_date", "lte")
    area = filters.CharFilter("area__code")
    product = filters.CharFilter("product__code")


class InAuctionList(generics.ListAPIView[Any]):
    """Rows that have an auction, an area and a product, in as many queries whatever the page holds."""

    filterset_class = InAuctionFilter

    def paginate_queryset(self, queryset: Any) -> Any:
        rows = super().paginate_queryset(queryset) or []
        prefetch_related_objects(rows, "area", "product", "auction__series__market__settings")
        return rows


class InAuctionSerializer(serializers.Serializer[Any]):
    market = serializers.CharField(source="auction.series.code")
    delivery_date = serializers.DateField(source="auction.delivery_date")
    area = serializers.CharField(source="area.code")
    product = serializers.CharField(source="product.code")
