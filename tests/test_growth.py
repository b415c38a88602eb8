from datetime import UTC, datetime

from benchmarks.stored_year import Past
from drills.main_pages import main_pages, query_counts
from marketportal.markets.models import Auction
from settlement.models import Drafting


def test_no_main_page_or_periodic_task_makes_more_queries_with_more_days(markets, clock):
    now = datetime(2027, 2, 1, 9, tzinfo=UTC)
    clock.move_to(now, tick=False)
    past = Past(now=now, days=15, periods=1)  # reminders look back for two weeks
    pages = main_pages(past)
    few = query_counts(pages)
    past.extend(days=40)
    assert Auction.objects.filter(state=Auction.State.FINAL).count() == 5 * 40
    assert Drafting.objects.dates("month", "month").count() == 3
    assert {name: (few[name], n) for name, n in query_counts(pages).items() if n > few[name]} == {}
