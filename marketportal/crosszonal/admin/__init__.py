from marketportal.crosszonal.admin import borders, curtailment, elements, ntc, prices, regulators

__all__ = ["borders", "curtailment", "elements", "ntc", "prices", "regulators"]
