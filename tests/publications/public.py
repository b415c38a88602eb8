"""Reading the public pages as a visitor does."""

import html
import json
import re
from decimal import Decimal
from urllib.parse import urljoin

from django.test import Client

from tabular import read_sheets


def rows(page, key, query=""):
    """A table's rows, from the JSON file beside the page."""
    response = Client().get(f"{page}{key}.json{query}")
    assert response.status_code == 200
    return json.loads(response.content, parse_float=Decimal)["rows"]


def everything_public(*, skip):
    """The text of each page and file that links lead to from the front page, but for what `skip` matches."""
    client, found, waiting = Client(), {}, ["/markets/"]
    while waiting:
        url = waiting.pop()
        if url in found or not url.startswith("/markets/") or re.search(skip, url):
            continue
        response = client.get(url)
        assert response.status_code == 200, url
        if ".xlsx" in url:
            found[url] = repr([sheet.rows for sheet in read_sheets(response.content)])
            continue
        found[url] = response.text
        links = re.findall(r'<a [^>]*href="([^"#]+)', response.text)
        waiting += (urljoin(url, html.unescape(link)) for link in links)
    return found
