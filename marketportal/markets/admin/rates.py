"""The ECB's rates."""

from django.contrib import admin
from django.template.defaultfilters import pluralize
from django.utils import timezone

from marketportal.accounts.operator_admin import ReadOnlyAdmin
from marketportal.markets.admin.pages import AdminWithPages
from marketportal.markets.admin.upload import UploadPage
from marketportal.markets.membership import takes_part
from marketportal.markets.models import ExchangeRate, Market
from marketportal.markets.rate_files import read_rates
from marketportal.markets.rates import store_rates
from tabular import InputError


class RateUpload(UploadPage):
    title = "Upload ECB rates"
    intro = (
        "The ECB's euro reference rates, for one day or as the whole history: CSV, zipped or not, or XML. "
        "Only SEK is read. A SEK price is converted at the latest rate stored before the gate closed."
    )
    accept = f"{UploadPage.accept},.zip,.xml"

    def store(self, data: bytes, name: str) -> str:
        markets = Market.objects.filter(settings__sek_allowed=True)
        if not any(takes_part(self.operator, market) for market in markets):
            raise InputError("Rates are kept by the TSOs of a market that takes bids in SEK.")
        count = len(store_rates(read_rates(data), now=timezone.now()))
        stored = f"Stored {count:,} rate{pluralize(count)}." if count else f"{name} holds nothing new."
        return f"{stored} The latest is {ExchangeRate.objects.first()}."


@admin.register(ExchangeRate)
class ExchangeRateAdmin(AdminWithPages[ExchangeRate], ReadOnlyAdmin[ExchangeRate]):
    pages = {"upload": RateUpload}
    list_display = ["day", "sek_per_eur", "stored_at"]
    list_display_links = None
    date_hierarchy = "day"
