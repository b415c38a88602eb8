import pytest

from tests import portal


@pytest.fixture
def alpha(markets):
    """A BSP with 100 MW of FCR in DE, and an open auction."""
    company = portal.bsp()
    portal.prequalify(company)
    portal.auction()
    return company


@pytest.fixture
def trader(alpha):
    return portal.signed_in(alpha)
