"""The README and the manual point only at things that exist."""

import re
from collections import Counter
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@cache
def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def links(page):
    """The text and the target of each link and image."""
    inline = [child for token in tokens(page) for child in token.children or ()]
    for at, token in enumerate(inline):
        if token.type == "link_open":
            yield inline[at + 1].content, token.attrs["href"]
        elif token.type == "image":
            yield token.content, token.attrs["src"]


def anchors(page):
    """As GitHub makes them. A heading that comes again gets -1, -2 and so on."""
    parsed, seen = tokens(page), Counter()
    for at, token in enumerate(parsed):
        if token.type == "heading_open":
            title = "".join(child.content for child in parsed[at + 1].children)
            slug = re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
            yield f"{slug}-{seen[slug]}" if seen[slug] else slug
            seen[slug] += 1


def leads_somewhere(page, href):
    url = urlsplit(href)
    if url.scheme:
        return True
    target = page.parent / unquote(url.path) if url.path else page
    return target.exists() and (not url.fragment or unquote(url.fragment) in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_relative_link_leads_somewhere(page):
    assert [href for _, href in links(page) if not leads_somewhere(page, href)] == []


def test_every_test_that_the_legal_table_names_is_in_the_file_that_it_links():
    page = ROOT / "docs/legal-texts.md"
    named = {(name, page.parent / href) for name, href in links(page) if name.startswith("test_")}
    assert named
    assert [name for name, file in named if f"\ndef {name}(" not in file.read_text(encoding="utf-8")] == []
