from marketportal.markets.admin import inputs, structure

__all__ = ["inputs", "structure"]
