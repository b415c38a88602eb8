from django import forms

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


class ReasonForm(forms.Form):
    reason = forms.CharField(
        label="Reason for the correction",
        max_length=300,
        help_text="It is printed on the credit note and on the new invoice.",
    )


class PaymentForm(forms.Form):
    paid_on = forms.DateField(label="Day of payment", widget=DateInput)
