"""A BSP's receipts, whichever way the bids were sent."""

from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from rest_framework import generics, serializers

from marketportal.accounts.models import BSP_ROLES
from marketportal.api.access import caller
from marketportal.bids.models import Submission


class ReceiptSerializer(serializers.ModelSerializer[Submission]):
    sender = serializers.CharField(source="sender.email", allow_null=True)
    idempotency_key = serializers.CharField(source="idempotency_key.key", allow_null=True)
    document = serializers.CharField(source="document.mrid", allow_null=True, help_text="Its mRID, for XML.")

    class Meta:
        model = Submission
        fields = [
            *("receipt", "received_at", "sender", "source", "idempotency_key", "document"),
            *("added", "changed", "withdrawn", "unchanged"),
        ]


class ReceiptFilter(filters.FilterSet):  # type: ignore[misc]
    received_from = filters.DateFilter("received_at", "date__gte")
    received_to = filters.DateFilter("received_at", "date__lte")
    idempotency_key = filters.CharFilter("idempotency_key__key")
    document = filters.CharFilter("document__mrid")


class _OwnReceipts(generics.GenericAPIView[Any]):
    roles = BSP_ROLES
    queryset = Submission.objects.select_related("sender", "idempotency_key", "document")
    serializer_class = ReceiptSerializer
    lookup_field = "receipt"

    def get_queryset(self) -> QuerySet[Submission]:
        return super().get_queryset().filter(bsp=caller(self.request).company)


class Receipts(_OwnReceipts, generics.ListAPIView[Any]):
    """Your receipts, the newest first."""

    filterset_class = ReceiptFilter


class OneReceipt(_OwnReceipts, generics.RetrieveAPIView[Any]):
    """One of your receipts."""
