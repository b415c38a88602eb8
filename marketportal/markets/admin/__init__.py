from marketportal.markets.admin import gates, inputs, rates, settings, structure

__all__ = ["gates", "inputs", "rates", "settings", "structure"]
