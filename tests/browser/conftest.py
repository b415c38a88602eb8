"""A real Chromium on a live portal. Use `page` with `markets` for a clock that stands still, or `worker`."""

import os
import shutil
from urllib.parse import quote

import pytest
from django.core.cache import caches
from django.db import connection, connections
from playwright.sync_api import expect, sync_playwright

from marketportal.demo.processes import celery_processes
from marketportal.markets.catalogue import install_markets

PASSWORD = "made-up-password"
PATIENCE_MS = 120_000  # only a failing test waits this long


@pytest.fixture
def page(live_server, monkeypatch):
    """A tab whose paths lead to the live portal. An error in a script fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "true")  # Playwright keeps an event loop in this thread
    expect.set_options(timeout=PATIENCE_MS)
    errors = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        tab = browser.new_page(base_url=live_server.url)
        tab.set_default_timeout(PATIENCE_MS)
        tab.on("pageerror", lambda error: errors.append(error))
        tab.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
        yield tab
        browser.close()
        connections.close_all()  # those opened under the event loop
    assert not errors


@pytest.fixture
def sign_in(page):
    def sign_in(user):
        user.set_password(PASSWORD)
        user.save()
        page.context.clear_cookies()
        page.goto("/accounts/login/")
        page.get_by_label("Email").fill(user.email)
        page.get_by_label("Password").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_url(lambda url: "/login/" not in url)

    return sign_in


@pytest.fixture
def worker(transactional_db):
    """The markets on the real clock, with a Celery worker and the scheduler on the test's database."""
    for cache in caches.all():
        cache.clear()
    install_markets()
    database = connection.settings_dict
    if connection.vendor == "sqlite":
        url = f"sqlite:///{database['NAME']}"
    else:
        login = f"{quote(database['USER'])}:{quote(database['PASSWORD'])}"
        url = f"postgres://{login}@{database['HOST']}:{database['PORT'] or 5432}/{database['NAME']}"
    variables = {
        "DJANGO_SETTINGS_MODULE": "marketportal.settings",
        "DATABASE_URL": url,
        "MARKETPORTAL_GATE_GRACE": "0",
    }
    with celery_processes(variables):
        yield
