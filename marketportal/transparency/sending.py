"""Posting one document, and understanding the reply."""

from http import HTTPStatus
from xml.etree.ElementTree import Element, ParseError

import requests
from defusedxml import ElementTree
from urllib3.exceptions import HTTPError

from marketportal.iec.codes import ReasonCodeType
from marketportal.iec.writing import CONTENT_TYPE
from marketportal.replies import Overlong, read_body

TIMEOUT_SECONDS = 20
_MAX_BYTES = 2**20
_CAUSE_LENGTH = 500
# These speak of this document. Any other failure would meet the next one too, and may pass.
_REFUSALS = (
    HTTPStatus.BAD_REQUEST,
    HTTPStatus.CONFLICT,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    HTTPStatus.UNPROCESSABLE_ENTITY,
)


class Unavailable(Exception):
    """The platform took no stand on the document. The text holds neither the address nor the token."""


class Rejected(Exception):
    """The platform does not want the document, so sending it again unchanged is of no use."""


def send(document: bytes, *, url: str, token: str) -> None:
    headers = {"Content-Type": CONTENT_TYPE} | ({"Authorization": f"Bearer {token}"} if token else {})
    try:
        # A redirect would turn the POST into a GET, whose 200 would pass for a delivery.
        with requests.post(
            url, document, headers=headers, timeout=TIMEOUT_SECONDS, stream=True, allow_redirects=False
        ) as response:
            body = read_body(response, max_bytes=_MAX_BYTES, seconds=TIMEOUT_SECONDS)
    except Overlong:
        raise Unavailable("The reply was too long or too slow.") from None
    except (requests.RequestException, HTTPError, ValueError) as error:
        raise Unavailable(f"There was no reply ({type(error).__name__}).") from None
    status, reasons = response.status_code, _reasons(body)
    if status in _REFUSALS:
        raise Rejected(_in_words(reasons or [], token) or f"status {status}")
    if not HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        refused = status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
        raise Unavailable(f"The reply had status {status}.{' Check the token.' * refused}")
    if reasons is None and "html" in response.headers.get("Content-Type", "").lower() and body.strip():
        raise Unavailable("The reply was a web page. Check the address.")
    if reasons is not None and ReasonCodeType.FULLY_ACCEPTED not in [code for code, _ in reasons]:
        raise Rejected(_in_words(reasons, token) or "the acknowledgement gives no reason")


def _reasons(body: bytes) -> list[tuple[str, str]] | None:
    """The codes and texts of an acknowledgement, or None for any other reply."""
    try:
        root: Element = ElementTree.fromstring(body)
    except (ParseError, ValueError, LookupError):
        return None
    if root.tag.rpartition("}")[2] != "Acknowledgement_MarketDocument":
        return None
    found = root.findall("{*}Reason") + root.findall("{*}Rejected_TimeSeries/{*}Reason")
    return [(each.findtext("{*}code", "").strip(), each.findtext("{*}text", "").strip()) for each in found]


def _in_words(reasons: list[tuple[str, str]], token: str) -> str:
    words = "; ".join(f"{code} {text}".strip() for code, text in reasons)
    return (words.replace(token, "…") if token else words)[:_CAUSE_LENGTH]
