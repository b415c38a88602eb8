"""A company's invoices in the REST API."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.urls import path
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import generics, serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from marketportal.accounts.models import Role
from marketportal.api.access import caller
from settlement.blockers import blockers_of
from settlement.corrections import difference_of
from settlement.filters import InvoiceFilter
from settlement.lines import subtotals
from settlement.models import Invoice
from settlement.views.invoices import invoice_as_file, own_invoice
from settlement.views.months import month_as_zip
from tabular.writing import CONTENT_TYPE


def _amount(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(max_digits=15, decimal_places=2, **options)


class PartySerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    address = serializers.CharField(allow_blank=True)
    country = serializers.CharField(allow_blank=True)
    vat_number = serializers.CharField(allow_blank=True)
    iban = serializers.CharField(allow_blank=True)
    bic = serializers.CharField(allow_blank=True)


class SubtotalSerializer(serializers.Serializer[Any]):
    item = serializers.CharField()
    product = serializers.CharField(allow_blank=True)
    amount = _amount()
    amount_sek = _amount(allow_null=True, help_text="The lines of bids made in SEK, restated in SEK.")


class DifferenceSerializer(serializers.Serializer[Any]):
    net = _amount()
    total = _amount()


class InvoiceSerializer(serializers.ModelSerializer[Invoice]):
    """Amounts are in EUR. The customer pays a positive amount, and the supplier a negative one."""

    market = serializers.CharField(source="market.code")
    month = serializers.SerializerMethodField()
    supplier = serializers.CharField(source="supplier.code")
    customer = serializers.CharField(source="customer.code")
    issuer = serializers.CharField(source="issuer.code")
    vat = _amount()
    total = _amount()
    vat_percent = _amount(source="terms.vat_percent")
    reverse_charge = serializers.BooleanField(source="terms.reverse_charge")
    workbook = serializers.HyperlinkedIdentityField("api_invoice_workbook")

    class Meta:
        model = Invoice
        fields = [
            *("id", "number", "status", "kind", "market", "month", "supplier", "customer", "issuer"),
            *("net", "vat", "total", "vat_percent", "reverse_charge", "issued_on", "due_on", "paid_on"),
            *("is_credit_note", "corrects", "reason", "workbook"),
        ]
        read_only_fields = fields

    def get_month(self, invoice: Invoice) -> str:
        return f"{invoice.month:%Y-%m}"


class InvoiceDetailSerializer(InvoiceSerializer):
    supplier_details = PartySerializer(source="terms.supplier")
    customer_details = PartySerializer(source="terms.customer")
    subtotals = serializers.SerializerMethodField()
    difference = serializers.SerializerMethodField(help_text="From the invoice that this one replaces.")
    blockers = serializers.SerializerMethodField(help_text="What keeps a draft from being issued.")

    class Meta(InvoiceSerializer.Meta):
        fields = [
            *InvoiceSerializer.Meta.fields,
            *("supplier_details", "customer_details", "subtotals", "difference", "blockers"),
        ]

    @extend_schema_field(SubtotalSerializer(many=True))
    def get_subtotals(self, invoice: Invoice) -> Any:
        return SubtotalSerializer(subtotals(invoice.lines), many=True).data

    @extend_schema_field(DifferenceSerializer(allow_null=True))
    def get_difference(self, invoice: Invoice) -> Any:
        difference = difference_of(invoice)
        return difference and DifferenceSerializer(difference).data

    def get_blockers(self, invoice: Invoice) -> list[str]:
        return blockers_of(invoice, now=timezone.now())


class _OwnInvoices(generics.GenericAPIView[Invoice]):
    roles = (Role.FINANCE,)
    queryset = Invoice.objects.none()  # names the model for the OpenAPI description

    def get_queryset(self) -> QuerySet[Invoice]:
        return Invoice.objects.of(caller(self.request).company).in_full()


class Invoices(_OwnInvoices, generics.ListAPIView[Invoice]):
    """Your company's invoices, statements and credit notes. The latest month comes first."""

    serializer_class = InvoiceSerializer
    filterset_class = InvoiceFilter


class InvoiceDetail(_OwnInvoices, generics.RetrieveAPIView[Invoice]):
    """One invoice, with its parties' legal details and its subtotals."""

    serializer_class = InvoiceDetailSerializer


class _File(APIView):
    roles = (Role.FINANCE,)

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """A program may well accept only the file's own type."""
        return super().perform_content_negotiation(request, force=True)


class Workbook(_File):
    @extend_schema(responses={(200, CONTENT_TYPE): OpenApiTypes.BINARY})
    def get(self, request: Request, pk: int) -> HttpResponse:
        """The Excel workbook. Once the invoice is issued, every download gives the same bytes."""
        return invoice_as_file(own_invoice(caller(request).company, pk))


class Archive(_File):
    @extend_schema(
        parameters=[OpenApiParameter("month", str, "path", description="Such as 2027-01.")],
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    def get(self, request: Request, month: date) -> HttpResponse:
        """All of your company's workbooks for a month of delivery, as a ZIP file."""
        return month_as_zip(caller(request).company, month)


urlpatterns = [
    path("invoices/", Invoices.as_view(), name="api_invoices"),
    path("invoices/<int:pk>/", InvoiceDetail.as_view(), name="api_invoice"),
    path("invoices/<int:pk>/workbook/", Workbook.as_view(), name="api_invoice_workbook"),
    path("invoices/months/<month:month>/zip/", Archive.as_view(), name="api_invoice_archive"),
]
