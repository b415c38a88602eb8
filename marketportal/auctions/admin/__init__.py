from marketportal.auctions.admin import auctions, bids, runs

__all__ = ["auctions", "bids", "runs"]
