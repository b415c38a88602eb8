from marketportal.demo.scenarios.base import Scenario
from marketportal.demo.scenarios.cooperation import Cooperation

# By the code of their market.
SCENARIOS: dict[str, Scenario] = {
    "fcr-cooperation": Cooperation(),
}
