from marketportal.auctions.admin import auctions, bids, curves, runs

__all__ = ["auctions", "bids", "curves", "runs"]
