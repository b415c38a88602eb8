from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from marketportal.markets.models import Auction
from tests import portal


def test_a_trader_uploads_a_sheet_and_sees_the_award_of_a_real_worker(worker, page, sign_in, tmp_path):
    day = timezone.localdate() + timedelta(3)
    auction, bsp = portal.auction(day=day), portal.bsp()
    portal.prequalify(bsp)
    portal.demand("DE", 12, first_day=day)
    for area in auction.areas.keys() - {"DE"}:
        portal.demand(area, 0, first_day=day)
    sheet = tmp_path / "bids.csv"
    sheet.write_text(
        "bid_id;market;delivery_date;area;product;start;end;mw;price\n"
        f"cheap;fcr-cooperation;{day};DE;fcr;08:00;12:00;10;20,00\n"
        f"dear;fcr-cooperation;{day};DE;fcr;08:00;12:00;10;31,50\n"
    )

    sign_in(portal.user(bsp))
    page.goto(auction.url("auction"))
    page.get_by_role("link", name="Upload bids").click()
    page.get_by_label("Bid sheet").set_input_files(sheet)
    page.get_by_role("button", name="Check the sheet").click()
    page.get_by_role("button", name="Submit the sheet").click()
    expect(page.get_by_role("heading", name="Receipt")).to_be_visible()

    # The gate's time comes, and nobody acts.
    Auction.objects.filter(pk=auction.pk).update(gate_closes_at=timezone.now())
    page.goto(auction.url("auction"))

    expect(page.get_by_text("378.00 EUR")).to_be_visible()  # 12 MW at the dearer bid's 31.50
    expect(page.get_by_role("row", name="cheap")).to_contain_text("315.00")
    expect(page.get_by_role("row", name="dear")).to_contain_text("63.00")
