"""The common FCR capacity market of DK2 and Sweden.

Articles are those of the two TSOs' common and harmonised rules and processes for the exchange and
procurement of FCR balancing capacity (1 April 2022).
"""
