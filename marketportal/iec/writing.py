"""Write a document from dictionaries whose keys are its elements, in the order of its schema.

A value is text, a number, an `Eic`, a dictionary of children, a list or generator for an element that
repeats, or None for one that is left out.
"""

import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from marketportal.iec.codes import CodingSchemeType, ReasonCodeType, RoleType
from marketportal.iec.times import to_the_minute

CONTENT_TYPE = "application/xml"
ID_LENGTH = 60

Elements = dict[str, Any]

_PARTY_LENGTH = 16
_REASON_LENGTH = 512
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Eic(NamedTuple):
    """The code of an area or a party, which is written with its coding scheme."""

    code: str


def party(side: str, code: str, role: RoleType) -> Elements:
    """The header's two elements for the `sender` or the `receiver`."""
    return {
        f"{side}_MarketParticipant.mRID": Eic(code[:_PARTY_LENGTH]),
        f"{side}_MarketParticipant.marketRole.type": role,
    }


def interval(start: datetime, end: datetime) -> Elements:
    return {"start": to_the_minute(start), "end": to_the_minute(end)}


def reason(code: ReasonCodeType, text: str = "") -> Elements:
    return {"code": code, "text": text[:_REASON_LENGTH] or None}


def write_document(root: str, schema: str, elements: Elements) -> bytes:
    """`schema` ends the namespace, as in `451-1:acknowledgementdocument:8:1`."""
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<{root} xmlns="urn:iec62325.351:tc57wg16:{schema}">\n'
    return "".join((head, *_lines(elements, "  "), f"</{root}>\n")).encode()


def _lines(elements: Elements, indent: str) -> Iterator[str]:
    for tag, values in elements.items():
        for value in values if isinstance(values, list | Iterator) else [values]:
            if isinstance(value, dict):
                yield "".join((f"{indent}<{tag}>\n", *_lines(value, indent + "  "), f"{indent}</{tag}>\n"))
            elif isinstance(value, Eic):
                yield f'{indent}<{tag} codingScheme="{CodingSchemeType.EIC}">{_text(value.code)}</{tag}>\n'
            elif value is not None:
                yield f"{indent}<{tag}>{_text(value)}</{tag}>\n"


def _text(value: str | int | Decimal) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else escape(_NOT_XML.sub("\ufffd", str(value)))
