import pytest

from marketportal.auctions import runs, tasks
from marketportal.markets.models import Auction


@pytest.fixture
def eager(monkeypatch):
    """What the sweep queues is done at once, in this process."""
    monkeypatch.setattr(tasks.clear, "delay", lambda pk: runs.clear_auction(Auction.objects.get(pk=pk)))
    monkeypatch.setattr(tasks.publish, "delay", tasks.publish)
