from datetime import timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests import portal
from tests.portal import DAY, entry, submit


@pytest.fixture
def alpha(transactional_db, markets, page, sign_in):
    company = portal.bsp()
    portal.prequalify(company, "FI", 50, "afrr", "up")
    portal.auction("afrr")
    sign_in(portal.user(company))
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    return company


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+V")


def cell(page, column, row):
    return page.get_by_label(f"{column}, row {row}", exact=True)


def test_a_trader_pastes_a_day_mends_a_fault_and_submits(alpha, page):
    # The server's clock stands still, far from the browser's.
    expect(page.locator(".countdown")).to_have_text("in 1 d 18 h")
    page.get_by_role("link", name="Enter bids").click()
    expect(cell(page, "MW", 1)).to_be_focused()
    paste(page, "".join(f"{60 if hour == 7 else 20}\t{10 + hour},50\r\n" for hour in range(24)))

    expect(cell(page, "MW", 8)).to_have_attribute("aria-invalid", "true")
    expect(page.locator("td.left").nth(7)).to_have_text("-10")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_text("Nothing was submitted: 1 fault to mend.")).to_be_visible()
    expect(cell(page, "MW", 8)).to_be_focused()
    assert not alpha.bids.exists()

    page.keyboard.type("45")
    for key in ("Enter", "ArrowRight", "Control+d", "Control+Delete", "Control+z"):
        page.keyboard.press(key)
    expect(page.get_by_text("Not submitted yet: 24 to add.")).to_be_visible()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("heading", name="Receipt")).to_be_visible()
    assert [(bid.mw, bid.price) for bid in alpha.bids.order_by("period")] == [
        (45 if hour == 7 else 20, Decimal("10.50") + (7 if hour == 8 else hour)) for hour in range(24)
    ]


def test_a_copy_a_paste_with_headings_and_a_colleague(alpha, page):
    up = {"market": "afrr", "area": "FI", "product": "up"}
    yesterday = portal.auction("afrr", DAY - timedelta(3))
    submit(alpha, entry("night", 5, delivery_date=yesterday.delivery_date, **up), at=yesterday.gate_opens_at)
    page.reload()
    page.get_by_role("link", name="Copy 11 Jan").click()
    expect(cell(page, "Bid id", 1)).to_have_value("night")
    paste(page, 'Price\tID\tFrom\tTo\tMW\r\n21\t"the ""day"""\t8:00\t20:00\t9\r\n')
    expect(page.get_by_text("Not submitted yet: 2 to add.")).to_be_visible()

    submit(alpha, entry("night", 6, **up))
    page.get_by_role("button", name="Submit the changes").click()
    expect(page.get_by_text("set “night” to 6 MW")).to_be_visible()
    page.get_by_role("button", name="Replace theirs with mine").click()
    expect(page.get_by_role("heading", name="Receipt")).to_be_visible()
    bids = portal.auction("afrr").bids.live()
    assert {bid.name: bid.mw for bid in bids} == {"night": 5, 'the "day"': 9}
