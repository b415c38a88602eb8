from datetime import UTC, date, datetime
from pathlib import Path

import pytest

from marketportal.accounts.models import Role
from marketportal.markets.models import Notice
from marketportal.publications import algorithms
from tests import portal
from tests.portal import NOW

PAGE = "/markets/algorithms/"


@pytest.fixture
def ship(markets, tmp_path, monkeypatch):
    monkeypatch.setattr(algorithms, "FOLDER", tmp_path)

    def ship(version, *, now=NOW):
        (tmp_path / f"{version}.md").write_text(f"# Title\n\n## Rules of {version}\n")
        for _ in range(2):
            algorithms.announce_versions(now=now)

    ship("2026-01-01")
    return ship


def test_the_docs_page_is_the_newest_version_and_the_portal_shows_it(markets, client):
    newest = algorithms.versions()[-1]
    in_docs = Path(__file__).parents[2] / "docs/algorithms/description.md"
    assert in_docs.samefile(algorithms.FOLDER / f"{newest}.md")
    page = client.get(f"{PAGE}{newest}/").text
    assert page.count("<h1") == 1
    assert '<h2 id="afrr-and-mfrr">' in page
    assert "<td>Equal cost, different volume</td>" in page


def test_a_version_is_public_before_it_applies_and_after_it_is_replaced(ship, client, clock):
    assert not Notice.objects.exists()
    ship("2027-03-01")
    assert Notice.objects.get().title == "A new description of the algorithms applies from 2027-03-01"
    assert "Rules of 2026-01-01" in client.get(PAGE).text
    coming = client.get(f"{PAGE}2027-03-01/").text
    assert "does not apply yet" in coming
    assert "Public here since 2027-01-11" in coming
    assert f"{PAGE}2027-03-01/" in client.get(portal.auction(day=date(2027, 3, 1)).url("result")).text
    clock.move_to(datetime(2027, 2, 28, 23, tzinfo=UTC))
    assert "Rules of 2027-03-01" in client.get(PAGE).text
    assert "has been replaced" in client.get(f"{PAGE}2026-01-01/").text
    assert client.get(f"{PAGE}2027-03-02/").status_code == 404


@pytest.mark.parametrize(("day", "late"), [(date(2027, 2, 28), False), (date(2027, 3, 1), True)])
def test_operators_are_warned_of_a_version_with_less_than_a_months_notice(ship, day, late):
    operator = portal.user(portal.tso("SE"), Role.OPERATOR)
    ship("2027-03-31", now=datetime(day.year, day.month, day.day, 12, tzinfo=UTC))
    assert operator.notifications.filter(subject__endswith="published late").count() == late
