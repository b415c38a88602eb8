from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests import portal
from tests.crosszonal import frr


def test_a_visitor_on_a_phone_finds_a_period_and_its_bids(transactional_db, markets, page):
    frr.ntc_everywhere(300)
    portal.clear(frr.import_to_zealand("afrr", 40))
    page.set_viewport_size({"width": 360, "height": 740})
    axe = Axe()

    def audit():
        page.wait_for_load_state("load")
        violations = axe.run(page).response["violations"]
        assert [
            (v["id"], v["nodes"][0]["html"]) for v in violations if v["impact"] in ("serious", "critical")
        ] == []
        assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.goto("/")
    audit()
    page.get_by_role("link", name="aFRR up").click()
    page.get_by_label("Period", exact=True).select_option(label="08:00–09:00")
    page.get_by_role("button", name="Show").click()
    page.get_by_label("Next period").click()
    expect(page.get_by_text("Prices and exchanges, 09:00–10:00")).to_be_visible()
    expect(page.locator(".arrow.congested text")).to_have_text("30")
    audit()
    # Chart.js has drawn the ladder, whose bars end at the 40 MW that were accepted.
    assert page.evaluate("Chart.getChart(document.querySelector('.period-view canvas')).scales.x.max") == 40
    with page.expect_download() as download:
        page.get_by_label("Download accepted bids").get_by_role("link", name="CSV").click()
    assert download.value.suggested_filename == "afrr-2027-01-14-up-accepted-bids.csv"
    for link in "History", "Calendar", "Algorithms":
        page.get_by_role("link", name=link, exact=True).click()
        page.wait_for_url(lambda url, link=link: link.lower() in url or url.endswith("/afrr/"))
        audit()
