from datetime import timedelta

from axe_playwright_python.sync_playwright import Axe
from django.utils import timezone
from playwright.sync_api import expect

from tests import portal
from tests.explanations.skipping import auction_with_a_skipped_bid


def test_a_trader_reads_the_reason_and_gets_the_proof_from_a_real_worker(worker, page, sign_in):
    auction = auction_with_a_skipped_bid(timezone.localdate() + timedelta(3))

    def serious_faults():
        found = Axe().run(page).response["violations"]
        return [fault["id"] for fault in found if fault["impact"] in ("serious", "critical")]

    sign_in(portal.user(portal.bsp()))
    page.goto(auction.url("auction"))
    page.get_by_role("link", name="1 bid skipped below the price").click()
    expect(page.get_by_text("Indivisible and too large").first).to_be_visible()
    assert serious_faults() == []
    page.get_by_role("link", name="Proof").first.click()
    page.get_by_role("button", name="Ask for the proof").click()

    expect(page.get_by_role("status")).to_have_text(
        "With this bid the auction would cost about 190 EUR more."
    )
    assert serious_faults() == []
