from marketportal.demo.scenarios.base import Scenario
from marketportal.demo.scenarios.cooperation import Cooperation
from marketportal.demo.scenarios.frr import Frr
from marketportal.demo.scenarios.nordic_fcr import NordicFcr

# By the code of their market.
SCENARIOS: dict[str, Scenario] = {
    "fcr-cooperation": Cooperation(),
    "nordic-fcr": NordicFcr(),
    "afrr": Frr(scale=1),
    "mfrr": Frr(scale=2, island_mw=8),
}
