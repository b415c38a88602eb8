"""The grid: one auction's bids as rows of text, which are read as the rows of a bid sheet are."""
