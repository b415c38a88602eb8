from typing import Any

from django import forms

from marketportal.accounts.models import Company
from marketportal.web import DateInput
from settlement.models import LegalDetails


class LegalDetailsForm(forms.ModelForm[LegalDetails]):
    class Meta:
        model = LegalDetails
        fields = [
            *("legal_name", "address", "country", "vat_number", "vat_percent", "reverse_charge"),
            *("iban", "bic", "payment_days"),
        ]
        widgets = {"address": forms.Textarea({"rows": 3})}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.company.kind != Company.Kind.TSO:
            del self.fields["payment_days"]  # only TSOs issue


class ReasonForm(forms.Form):
    reason = forms.CharField(
        label="Reason for the correction",
        max_length=300,
        help_text="It is printed on the credit note and on the new invoice.",
    )


class PaymentForm(forms.Form):
    paid_on = forms.DateField(label="Day of payment", widget=DateInput)
