import pytest


@pytest.fixture
def required(markets, settings):
    """As outside the demo: operators and finance need a second factor."""
    settings.SECOND_FACTOR_REQUIRED = True
