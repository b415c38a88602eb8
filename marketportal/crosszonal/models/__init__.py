from marketportal.crosszonal.models.borders import Border, DefaultLimit, Ntc, SecurityLimit
from marketportal.crosszonal.models.curtailment import CostShare, Curtailment, ReplacementCost
from marketportal.crosszonal.models.elements import Element
from marketportal.crosszonal.models.prices import Forecast, PriceDay
from marketportal.crosszonal.models.regulators import Regulator, RegulatorNotice
from marketportal.crosszonal.models.results import Allocation, ElementLoad, Exchange

__all__ = [
    "Allocation",
    "Border",
    "CostShare",
    "Curtailment",
    "DefaultLimit",
    "Element",
    "ElementLoad",
    "Exchange",
    "Forecast",
    "Ntc",
    "PriceDay",
    "Regulator",
    "RegulatorNotice",
    "ReplacementCost",
    "SecurityLimit",
]
