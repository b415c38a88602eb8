from datetime import timedelta

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from marketportal.bids.sheet import write_bid_sheet
from tests import portal
from tests.portal import DAY, entry, submit


def test_axe_finds_nothing_serious_on_a_bsps_pages(transactional_db, markets, page, sign_in):
    alpha, past, auction = portal.bsp(), portal.auction(day=DAY - timedelta(1)), portal.auction()
    portal.prequalify(alpha)
    submit(alpha, entry(delivery_date=past.delivery_date))
    portal.clear(past)
    receipt = submit(alpha, entry("a"), entry("b", indivisible=True))
    sign_in(portal.user(alpha))
    axe, found = Axe(), []

    def audit():
        found.extend(
            (page.url, violation["id"], [node["html"] for node in violation["nodes"][:3]])
            for violation in axe.run(page).response["violations"]
            if violation["impact"] in ("serious", "critical")
        )

    def upload(*bids):
        sheet = {"name": "bids.xlsx", "mimeType": "application/octet-stream", "buffer": write_bid_sheet(bids)}
        page.get_by_label("Bid sheet").set_input_files(sheet)
        page.get_by_role("button", name="Check the sheet").click()

    paths = ["/auctions/", past.url("auction"), auction.url("auction"), auction.url("new_bid")]
    for path in [*paths, "/receipts/", receipt.get_absolute_url(), receipt.bids.first().get_absolute_url()]:
        assert page.goto(path).ok
        audit()
    page.goto("/bids/upload/")
    upload(entry(area="XX"))
    expect(page.get_by_text("has 1 fault")).to_be_visible()
    audit()
    upload(entry("a", price=900), entry("b", 0), entry("c"))
    expect(page.get_by_text("Nothing is submitted yet")).to_be_visible()
    audit()
    page.goto(auction.url("grid"))
    page.get_by_label("MW, row 1").fill("x")
    page.get_by_label("Price, row 2").fill("900")
    expect(page.get_by_text("far above")).to_be_visible()
    audit()
    assert found == []
