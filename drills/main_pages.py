"""The main pages of each role, the periodic tasks, and how many queries each of them makes."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from django.conf import settings
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from benchmarks.stored_year import Past, person
from drills.checks import require
from drills.visitors import Visitor
from marketportal.celery import app
from marketportal.markets.models import Auction
from settlement.models import Invoice
from settlement.months import month_url


class Page(NamedTuple):
    name: str
    visitor: Visitor
    path: str


def main_pages(past: Past) -> list[Page]:
    """Where a page is of one auction, it is aFRR's, which has the most bids and the borders."""
    final, coming = (
        Auction.objects.get(series__code="afrr", delivery_date=day) for day in (past.day, past.open_day)
    )
    trader, operator, finance = map(person, ("trader", "operator", "finance"))
    invoice = Invoice.objects.filter(supplier=trader.company, month=past.month).latest("net")
    history, year = reverse("price_history", args=["afrr"]), past.day.replace(year=past.day.year - 1, day=1)
    lists = ("auctions", "bids", "receipts", "results", "prices", "obligations")
    admin_lists = {
        "auctions": "markets_auction",
        "bids": "bids_bid",
        "runs": "auctions_run",
        "demand": "markets_demand",
        "NTC": "crosszonal_ntc",
        "day-ahead prices": "crosszonal_priceday",
        "forecasts": "crosszonal_forecast",
        "capacity used": "reports_capacityuse",
        "transfers": "obligations_transfer",
        "audit log": "audit_change",
    }
    paths = {
        ("BSP", trader): {
            "home": reverse("auctions"),
            "open auction": coming.url("auction"),
            "result": final.url("auction"),
            "grid": coming.url("grid"),
            "obligations": reverse("obligations", args=[past.day]),
            "receipts": reverse("receipts"),
            "messages": reverse("inbox"),
        },
        ("API", trader): {
            **{name: reverse(f"api_{name}") for name in lists},
            "a day's results": f"{reverse('api_results')}?delivery_date={past.day}",
        },
        ("API, TSO", operator): {"obligations": reverse("api_obligations")},
        ("API, finance", finance): {"invoices": reverse("api_invoices")},
        ("operator", operator): {
            "board": reverse("admin:index"),
            "open auction": reverse("admin:markets_auction_change", args=[coming.pk]),
            "final auction": reverse("admin:markets_auction_change", args=[final.pk]),
            **{name: reverse(f"admin:{table}_changelist") for name, table in admin_lists.items()},
            "an auction's bids": f"{reverse('admin:bids_bid_changelist')}?auction__id__exact={final.pk}",
            "demand grid": reverse("admin:markets_demand_grid"),
            "NTC grid": reverse("admin:crosszonal_ntc_grid"),
        },
        ("finance", finance): {
            "month": month_url(past.month),
            "running month": month_url(past.day.replace(day=1)),
            "invoice": invoice.get_absolute_url(),
            "reconciliation": reverse("reconciliation", args=[past.month]),
        },
        ("public", None): {
            "markets": reverse("markets"),
            "calendar": reverse("calendar", args=["afrr"]),
            "day": final.url("result"),
            "a week's history": history,
            "a year's history": f"{history}?first={year}",
        },
    }
    visitors = {user: Visitor(user) for user in (trader, operator, finance, None)}
    return [
        Page(f"{role}: {name}", visitors[user], path)
        for (role, user), named in paths.items()
        for name, path in named.items()
    ]


def sweeps() -> dict[str, Callable[[], object]]:
    app.loader.import_default_modules()
    app.finalize(auto=True)
    return {name: app.tasks[entry["task"]].run for name, entry in app.conf.beat_schedule.items()}


def query_counts(pages: list[Page]) -> dict[str, int]:
    return dict(_counted({page.name: partial(_open, page) for page in pages} | sweeps()))


def _counted(works: dict[str, Callable[[], object]]) -> Iterator[tuple[str, int]]:
    for name, work in works.items():
        work()  # the first time may fill a cache, or find something to do
        connection.queries_log.clear()
        with CaptureQueriesContext(connection) as queries:
            work()
        yield name, len(queries)


def _open(page: Page) -> None:
    headers = page.visitor.headers | {"Host": settings.ALLOWED_HOSTS[0]}
    response = page.visitor.browser.get(page.path, headers=headers, secure=True)
    require(response.status_code == 200, f"“{page.name}” answers with 200, but {response.status_code}")
