"""The Nordic aFRR and trilateral mFRR capacity markets.

Docstrings cite three texts:
- "aFRR rules": the Methodology on the common and harmonised rules and processes for the exchange and
  procurement of aFRR balancing capacity for the Nordic LFC Block;
- "allocation methodology": the Nordic CCR's market-based allocation process methodology;
- "mFRR explanatory document": the explanatory document to the same rules for Denmark, Finland and Sweden.
"""
