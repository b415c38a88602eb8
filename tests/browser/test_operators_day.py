from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from marketportal.accounts.models import Role
from marketportal.markets.models import Auction
from tests import portal


def test_hold_unavailable_bid_second_run_approval_and_publication(worker, page, sign_in):
    day = timezone.localdate() + timedelta(2)
    auction, bsp = portal.auction("afrr", day), portal.bsp("alpha", "DK")
    portal.prequalify(bsp, "DK2", market="afrr", product_code="up")
    portal.demand("DK2", 10, "afrr", "up", start="08:00", end="09:00")
    place = {
        "market": "afrr",
        "delivery_date": day,
        "area": "DK2",
        "product": "up",
        "start": "08:00",
        "end": "09:00",
    }
    portal.submit(
        bsp, portal.entry("cheap", 10, "11.11", **place), portal.entry("dear", 10, "33.33", **place)
    )
    Auction.objects.filter(pk=auction.pk).update(gate_closes_at=timezone.now())

    def open_as(tso):
        sign_in(portal.user(portal.tso(tso), Role.OPERATOR))
        page.locator("#board").get_by_role("link", name=str(auction)).click()

    open_as("DK")
    expect(page.get_by_role("cell", name="111.10")).to_be_visible()
    page.get_by_label("Reason for the hold").fill("A unit has tripped")
    page.get_by_role("button", name="Put on hold").click()
    expect(page.get_by_text("On hold by DK")).to_be_visible()

    page.get_by_role("link", name="2 bids from 1 BSP").click()
    page.get_by_role("row", name="cheap").get_by_role("checkbox").check()
    page.get_by_label("Action:").select_option("mark")
    page.get_by_role("button", name="Go").click()
    page.get_by_label("Reason").fill("Its unit has tripped")
    page.get_by_role("button", name="Mark unavailable").click()
    expect(page.get_by_role("cell", name="333.30")).to_be_visible()
    page.get_by_role("button", name="Compare the ticked runs").click()
    expect(page.get_by_role("row", name="cheap")).to_contain_text("left out")

    for tso in ("FI", "NO", "SE", "DK"):
        assert "33.33" not in page.request.get(auction.url("result")).text()
        open_as(tso)
        page.get_by_role("button", name="Approve run").click()
        expect(page.get_by_text("is approved.")).to_be_visible()
    expect(page.get_by_text("Final since")).to_be_visible()
    page.get_by_role("link", name="Public page").click()
    expect(page.get_by_role("cell", name="33.33").first).to_be_visible()
