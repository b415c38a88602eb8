from playwright.sync_api import expect

from tests.portal import auction, bsp, user


def test_a_token_is_made_tried_in_the_reference_and_revoked(markets, page, sign_in, live_server):
    auction()
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    sign_in(user(bsp()))
    page.goto("/api/tokens/")
    page.get_by_label("Name").fill("Trading desk")
    page.get_by_role("button", name="Make a token").click()
    token = page.locator("#secret").inner_text()

    page.get_by_role("link", name="API reference").click()
    page.get_by_role("button", name="Authorize").click()
    page.get_by_label("auth-bearer-value").fill(token)
    page.get_by_role("button", name="Apply credentials").click()
    page.get_by_role("button", name="Close").last.click()
    page.locator(".opblock-summary-control").first.click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text("fcr-cooperation")

    page.get_by_role("link", name="Your tokens").click()
    page.get_by_role("button", name="Revoke Trading desk").click()
    expect(page.get_by_text("You have no tokens.")).to_be_visible()
    assert all(url.startswith((live_server.url, "data:")) for url in asked)
