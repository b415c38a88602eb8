from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from marketportal.accounts.models import Role
from marketportal.markets.models import Auction, Demand
from marketportal.obligations.models import Obligation
from tests.api.programs import program
from tests.portal import DAY, auction, bsp, clear, demand, entry, prequalify, submit, tso

pytestmark = pytest.mark.usefixtures("markets")


def rows(client, name, **filters):
    return client.get(f"/api/v1/{name}/", filters).json()["results"]


def bid_and_clear(day):
    submit(bsp(), entry("cheap", 10, "5.01", delivery_date=day), entry("dear", 10, 9, delivery_date=day))
    submit(bsp("beta"), entry("cut", 10, "7.07", delivery_date=day))
    clear(auction(day=day))


@pytest.fixture
def cleared(markets):
    Demand.objects.all().delete()
    demand("DE", 15)
    prequalify(bsp())
    prequalify(bsp("beta"))
    bid_and_clear(DAY)


@pytest.mark.usefixtures("cleared")
def test_a_bsp_sees_its_own_awards_and_the_public_prices():
    def outcomes(company):
        return [(r["bid"]["bid_id"], r["outcome"], r["amount"]) for r in rows(program(company), "results")]

    assert outcomes(bsp()) == [("cheap", "accepted", "70.70"), ("dear", "not_accepted", "0.00")]
    assert outcomes(bsp("beta")) == [("cut", "in_part", "35.35")]
    first = rows(program(bsp(), Role.FINANCE), "prices", area="DE", delivery_date=DAY)[0]
    assert (first["price"], first["accepted_mw"]) == ("7.07", "15.0")
    assert first["ends_at"] == "2027-01-14T04:00:00+01:00"
    assert rows(program(bsp()), "results", delivery_from=DAY + timedelta(1)) == []


@pytest.mark.usefixtures("cleared")
def test_nothing_shows_unless_the_auction_is_final():
    Auction.objects.update(state=Auction.State.REVIEW)
    client = program(bsp())
    assert [rows(client, name) for name in ("results", "prices", "obligations")] == [[], [], []]
    assert [row["status"] for row in rows(client, "auctions", status="clearing")] == ["clearing"]


@pytest.mark.usefixtures("cleared")
def test_the_ledger_is_the_bsps_and_its_tsos_and_hides_a_transfers_origin():
    line = Obligation.objects.get(bid_name="cheap")
    line.origin_id, line.pk = line.pk, None
    line.kind, line.bsp, line.bid_name = Obligation.Kind.TRANSFER_IN, bsp("gamma"), ""
    line.save()
    [seen] = rows(program(bsp("gamma")), "obligations")
    assert (seen["kind"], seen["mw"], seen["amount"], seen["lot"]) == ("transfer_in", "10.0", "70.70", None)
    assert not {"origin", "bid_price"} & seen.keys()
    assert len(rows(program(tso("DE"), Role.OPERATOR), "obligations", kind="award")) == 2
    assert rows(program(tso("FR"), Role.OPERATOR), "obligations") == []


@pytest.mark.usefixtures("cleared")
def test_query_counts_do_not_grow_with_the_rows():
    client = program(bsp())
    client.get("/api/v1/auctions/")

    def counts():
        for name in ("auctions", "bids", "receipts", "results", "prices", "obligations"):
            with CaptureQueriesContext(connection) as queries:
                assert rows(client, name, page_size=1000)
            yield len(queries)

    before = list(counts())
    for days in (1, 2):
        bid_and_clear(DAY + timedelta(days))
    assert list(counts()) == before


def test_an_auction_states_its_periods_on_both_days_of_change():
    def terms(day):
        auction("afrr", day)
        return program(bsp()).get(f"/api/v1/auctions/afrr/{day}/").json()

    spring, autumn = terms(date(2027, 3, 28)), terms(date(2027, 10, 31))
    assert (len(spring["periods"]), len(autumn["periods"])) == (23, 25)
    assert [period["start"] for period in autumn["periods"][2:4]] == ["02:00A", "02:00B"]
    assert (autumn["products"], autumn["price_limit"]) == (["up", "down"], "9999.00")
    assert len(rows(program(bsp()), "auctions", status="upcoming")) == 2
    assert rows(program(bsp()), "auctions", status="open") == []
