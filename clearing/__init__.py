"""The auctions as plain Python: a case goes in and a result comes out. No Django, clock or database."""
