from playwright.sync_api import expect

from marketportal.accounts.models import Role
from marketportal.accounts.providers import read_providers
from tests import portal
from tests.security.provider import running, setting
from tests.security.signing_in import code


def test_an_operator_comes_by_single_sign_on_and_sets_an_app_up(markets, page, settings):
    settings.SECOND_FACTOR_REQUIRED = True
    operator = portal.user(portal.tso("DE"), Role.OPERATOR)
    with running() as provider:
        settings.SOCIALACCOUNT_PROVIDERS = read_providers(setting(provider.url, "DE"))
        provider.claims = {"sub": "1", "email": operator.email, "email_verified": True}
        page.goto("/admin/")
        page.get_by_role("link", name="Continue with Made-up ID").click()
        expect(page.get_by_alt_text("QR code")).not_to_have_js_property("naturalWidth", 0)
        page.get_by_label("code").fill(code(page.locator("#secret").inner_text()))
        page.get_by_role("button", name="Turn on").click()
        spare = page.locator("#recovery-codes li").first.inner_text()
        page.get_by_role("link", name="Continue").click()
        page.get_by_role("button", name="Sign out").click()

        page.goto("/admin/")
        page.get_by_role("link", name="Continue with Made-up ID").click()
        page.get_by_label("Code").fill(spare)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", name="Operator's desk")).to_be_visible()
