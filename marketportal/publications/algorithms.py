"""The dated versions of the description of the algorithms (Regulation (EU) 2017/2195, Article 12(3)(k))."""

from calendar import monthrange
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path

from django.db import transaction
from django.urls import reverse
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify
from markdown_it import MarkdownIt

from marketportal.accounts.models import Company, Role
from marketportal.markets.clock import Clock, market_date
from marketportal.markets.models import Market, Notice
from marketportal.markets.notices import announce
from marketportal.notifications.outbox import notify
from marketportal.publications.models import Announcement

FOLDER = Path(__file__).parent / "descriptions"  # a file is named for the first delivery day that it covers


@dataclass(frozen=True)
class Text:
    html: SafeString
    chapters: dict[str, str]  # anchor: title


def versions() -> list[date]:
    return sorted(date.fromisoformat(path.stem) for path in FOLDER.glob("*.md"))


def version_on(day: date) -> date:
    """The first version also covers the days before it."""
    first, *later = versions()
    return max([first, *(version for version in later if version <= day)])


def text_of(version: date) -> Text:
    return _rendered(FOLDER / f"{version}.md")


@cache
def _rendered(path: Path) -> Text:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens, chapters = parser.parse(path.read_text(encoding="utf-8"))[3:], {}  # the page has its own title
    for at, token in enumerate(tokens):
        if token.type == "heading_open" and token.tag == "h2":
            title = tokens[at + 1].content
            chapters[slugify(title)] = title
            token.attrSet("id", slugify(title))
    return Text(mark_safe(parser.renderer.render(tokens, parser.options, {})), chapters)


def due_by(version: date) -> date:
    """A month before the version applies."""
    month = version.replace(day=1) - timedelta(1)
    return month.replace(day=min(version.day, monthrange(month.year, month.month)[1]))


@transaction.atomic
def announce_versions(*, now: datetime) -> None:
    """Record when each version was first shown, and tell everybody of one that amends what they knew."""
    known = set(Announcement.objects.values_list("applies_from", flat=True))
    for version in sorted(set(versions()) - known):
        _, new = Announcement.objects.get_or_create(applies_from=version, defaults={"published_at": now})
        if new and version != versions()[0] and (known or version > market_date(now)):
            _announce(version, now)


def _announce(version: date, now: datetime) -> None:
    notice = Notice(
        title=f"A new description of the algorithms applies from {version}",
        text="It is under Algorithms, beside the earlier versions.",
        published_at=now,
        current_until=max(Clock(0).instant(version), now) + timedelta(7),
    )
    announce(notice, Market.objects.all())
    if market_date(now) > due_by(version):
        notify(
            Company.objects.filter(kind=Company.Kind.TSO),
            [Role.OPERATOR],
            subject=f"The description of the algorithms from {version} was published late",
            body=f"It had to be public by {due_by(version)} (Regulation (EU) 2017/2195, Article 12(3)(k)).",
            link=reverse("algorithms", args=[version]),
            warning=True,
            now=now,
        )
