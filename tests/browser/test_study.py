from datetime import timedelta
from pathlib import Path

from django.db import transaction
from django.utils import timezone
from playwright.sync_api import expect

from tests.studies import desk


def test_a_what_if_study_from_the_front_page_to_its_workbook(worker, page, sign_in):
    with transaction.atomic():  # the worker is to find the auction final, and not clear it itself
        desk.cooperation_day(timezone.localdate() + timedelta(3))
    sign_in(desk.operator("AT"))
    page.get_by_role("link", name="What if").click()
    page.get_by_label("Area").select_option("AT")
    page.get_by_label("Change:").select_option("By percent")
    page.get_by_label("Amount").fill("50")
    page.get_by_role("button", name="Limit").click()
    page.get_by_role("button", name="Without a BSP").click()
    page.get_by_role("button", name="Remove change 2").click()
    page.get_by_label("BSP:").select_option("beta")
    page.get_by_label("Amount").press("Enter")

    # Of 30 MW, DE may cover all but AT's core share of 9.
    expect(page.get_by_text("The shortfall would be 36 MW×h instead of 0.")).to_be_visible()
    page.wait_for_function("() => window.Chart?.getChart(document.querySelector('canvas'))")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").click()
    book = desk.sheets(Path(download.value.path()).read_bytes())
    assert desk.summary(book) == {"FCR Cooperation": (440, 210)}
