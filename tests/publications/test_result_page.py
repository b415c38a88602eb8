from django.urls import reverse

from marketportal.markets.models import Demand
from tests import portal
from tests.portal import entry, submit


def first_row(response, title):
    [table] = [table for table in response.context["tables"] if table.title.startswith(title)]
    return dict(zip(table.columns, table.rows[0][1], strict=True))


def test_the_public_sees_prices_and_volumes_once_final_and_no_bsp(markets, client):
    Demand.objects.all().delete()
    portal.demand("DE", 20)
    portal.demand("BE", 10)
    alpha, auction = portal.bsp(), portal.auction()
    portal.prequalify(alpha)
    portal.prequalify(alpha, "BE")
    submit(alpha, entry("secret", 7, 10), entry("b", 50, "31.31"), entry("c", 10, 90, area="BE"))
    before = client.get(auction.url("result"))
    assert first_row(before, "Demand")["DE"] == "20"
    assert "31.31" not in before.text

    portal.clear(auction)
    page = client.get(auction.url("result"))
    # Belgium buys its core share of 3 MW at home. Germany's 27 MW cost (7 x 10 + 20 x 31.31) / 27 = 25.785.
    assert [first_row(page, "Marginal price")[area] for area in ("BE", "DE", "CBMP")] == [
        "90.00",
        "31.31",
        "31.31",
    ]
    assert first_row(page, "Accepted volume")["Total"] == "30"
    assert first_row(page, "Volume-weighted")["DE"] == "25.79"
    assert [first_row(page, "Net position")[area] for area in ("BE", "DE")] == ["-7", "7"]
    assert "Demand for FCR is not met in 5 of 6 periods, by up to 30 MW" in page.text
    assert "secret" not in page.text
    assert "Alpha" not in page.text


def test_the_overview_leads_to_the_auctions(markets, client):
    auction = portal.auction()
    assert client.get("/").url == reverse("markets")
    for path in (reverse("markets"), reverse("calendar", args=["fcr-cooperation"])):
        assert auction.url("result") in client.get(path).text
    assert client.get("/markets/fcr-cooperation/2027-02-30/").status_code == 404
