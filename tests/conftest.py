import pytest
from django.core.cache import caches
from django.db.backends.sqlite3.base import DatabaseOperations

from marketportal.markets.catalogue import install_markets
from tests.portal import NOW


@pytest.fixture(scope="session", autouse=True)
def flush_the_audit_log():
    """Between tests SQLite is emptied by DELETE, which the log's trigger refuses. A flush puts it back."""
    flush = DatabaseOperations.sql_flush
    with pytest.MonkeyPatch.context() as patch:
        drop = "DROP TRIGGER IF EXISTS audit_no_delete"
        patch.setattr(DatabaseOperations, "sql_flush", lambda *args, **more: [drop, *flush(*args, **more)])
        yield


@pytest.fixture
def clock(time_machine):
    """Stands still at NOW, until a test calls `clock.move_to`."""
    time_machine.move_to(NOW, tick=False)
    return time_machine


@pytest.fixture
def markets(db, clock):
    """The four markets with their areas, and one TSO per country whose code is the country's."""
    for cache in caches.all():
        cache.clear()
    install_markets()
