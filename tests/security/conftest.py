import pytest
from django.db import transaction


@pytest.fixture
def required(markets, settings, monkeypatch):
    """As outside the demo: operators and finance need a second factor."""
    settings.SECOND_FACTOR_REQUIRED = True
    # allauth announces a new app on commit, which a test's transaction never reaches.
    monkeypatch.setattr(transaction, "on_commit", lambda function, **_: function())
