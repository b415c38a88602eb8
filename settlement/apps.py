from django.apps import AppConfig
from django.urls import register_converter

from settlement.months import MonthConverter

register_converter(MonthConverter, "month")  # the pages and the API both use it


class SettlementConfig(AppConfig):
    name = "settlement"
