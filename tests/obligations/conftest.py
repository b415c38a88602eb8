import pytest

from tests.obligations import nordic
from tests.obligations.nordic import FIRST, SECOND


@pytest.fixture
def alpha(markets):
    """Holds 10 MW of FCR-N in DK2 from 08:00 to 10:00, from two first-auction bids. The price is 15."""
    company = nordic.bsp("alpha")
    nordic.operator()
    nordic.demand("DK2", 10)
    nordic.bid(company, FIRST, "secret-cheap", 8, "9.87")
    nordic.bid(company, FIRST, "secret-dear", 2, 15)
    nordic.portal.auction(SECOND)
    nordic.clear(FIRST)
    return company


@pytest.fixture
def beta(markets):
    return nordic.bsp("beta", mw=6)


@pytest.fixture
def sigma(markets):
    return nordic.bsp("sigma", "SE")
