import pytest

from marketportal.markets.calendar import extend_calendar
from tests.markets.desk import Desk
from tests.portal import NOW


@pytest.fixture
def listed(markets):
    extend_calendar(now=NOW)


@pytest.fixture
def sweden(listed):
    return Desk("SE")


@pytest.fixture
def germany(listed):
    return Desk("DE")
