from django.urls import path

from settlement.views import invoices, months

urlpatterns = [
    path("", months.invoices, name="invoices"),
    path("legal-details/", invoices.legal_details, name="legal_details"),
    path("reconciliation/", months.reconciliation, name="reconciliation"),
    path("reconciliation/<month:month>/", months.reconciliation, name="reconciliation"),
    path("<month:month>.zip", months.archive, name="invoice_archive"),
    path("<month:month>/draft/", months.draft, name="draft_invoices"),
    path("<month:month>/issue/", months.issue_chosen, name="issue_invoices"),
    path("<int:pk>/", invoices.detail, name="invoice"),
    path("<int:pk>/workbook/", invoices.workbook, name="invoice_workbook"),
    *(
        path(f"<int:pk>/{action}/", invoices.act, {"action": action}, name=f"invoice_{action}")
        for action in ("issue", "correct", "withdraw", "paid", "unpaid")
    ),
]
