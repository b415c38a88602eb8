from marketportal.crosszonal.admin import borders, curtailment, ntc, prices, regulators

__all__ = ["borders", "curtailment", "ntc", "prices", "regulators"]
