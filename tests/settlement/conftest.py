import pytest

from tests.settlement import months


@pytest.fixture
def drafted(markets, clock):
    """A month of one FCR Cooperation auction, drafted after its end."""
    months.cooperation_day()
    clock.move_to(months.AFTER, tick=False)
    return months.drafts()
