"""What the lists of bids, results, prices and obligations share."""

from operator import attrgetter
from typing import Any

from django.db.models import prefetch_related_objects
from django_filters import rest_framework as filters
from rest_framework import generics, serializers


class InAuctionFilter(filters.FilterSet):  # type: ignore[misc]
    """For rows that have an auction, an area and a product."""

    market = filters.CharFilter("auction__series__code")
    delivery_date = filters.DateFilter("auction__delivery_date")
    delivery_from = filters.DateFilter("auction__delivery_date", "gte")
    delivery_to = filters.DateFilter("auction__delivery_date", "lte")
    area = filters.CharFilter("area__code")
    product = filters.CharFilter("product__code")


class InAuctionList(generics.ListAPIView[Any]):
    """Rows that have an auction, an area and a product, in as many queries whatever the page holds."""

    filterset_class = InAuctionFilter

    def paginate_queryset(self, queryset: Any) -> Any:
        rows = super().paginate_queryset(queryset) or []
        prefetch_related_objects(rows, "area", "product", "auction__series__market__settings")
        for auction in {row.auction for row in rows}:
            valid = (
                each for each in auction.market.settings.all() if each.valid_from <= auction.delivery_date
            )
            auction.settings = max(valid, key=attrgetter("valid_from"))
        return rows


class InAuctionSerializer(serializers.Serializer[Any]):
    market = serializers.CharField(source="auction.series.code")
    delivery_date = serializers.DateField(source="auction.delivery_date")
    area = serializers.CharField(source="area.code")
    product = serializers.CharField(source="product.code")
