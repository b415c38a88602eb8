"""A portal to try out. Every company, bid and price here is made up."""
