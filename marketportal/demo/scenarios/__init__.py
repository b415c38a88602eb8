from marketportal.demo.scenarios.base import Scenario
from marketportal.demo.scenarios.cooperation import Cooperation
from marketportal.demo.scenarios.frr import Frr

# By the code of their market.
SCENARIOS: dict[str, Scenario] = {
    "fcr-cooperation": Cooperation(),
    "afrr": Frr(scale=1),
    "mfrr": Frr(scale=2, island_mw=8),
}
