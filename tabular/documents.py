"""XML uploads, under the same limits as tables, and without DTDs or entities."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from tabular import limits
from tabular.decoding import decode
from tabular.faults import InputError

_MAX_NODES = 1_000_000  # elements and attributes; each takes far more memory than its few bytes in the file
_MAX_DEPTH = 20
_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]{1,60}encoding=["'](iso-8859-\d\d?|windows-125\d)["']""", re.I)
_BEFORE_THE_FIRST_TAG = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def is_xml(data: bytes) -> bool:
    return data[:1000].lstrip(_BEFORE_THE_FIRST_TAG).startswith(b"<")


class _Tree(TreeBuilder):
    """Takes namespaces off, and stops where the nesting gets too deep."""

    _depth = 0

    def start(self, tag: Any, attrs: Any) -> Element:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise InputError(f"The XML is nested more than {_MAX_DEPTH} elements deep.")
        return super().start(tag.rpartition("}")[2], attrs)

    def end(self, tag: Any) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(data: bytes, *, max_nodes: int = _MAX_NODES, most: Mapping[str, int] | None = None) -> Element:
    """The root element, with namespaces taken off all tags. `most` limits how often a tag may occur.

    Raises InputError. The limits are counted in the text, which is far quicker than parsing it.
    """
    limits.check_size(data)
    text = _text(data).lstrip()
    if text.count("<") - text.count("</") + text.count("=") > max_nodes:
        raise InputError(f"The XML has more than {max_nodes:,} elements and attributes. Split it up.")
    for tag, limit in (most or {}).items():
        if len(re.findall(rf"<(?:[\w.-]++:)?{re.escape(tag)}[\s/>]", text)) > limit:
            raise InputError(f"The XML has more than {limit:,} {tag}. Split it up.")
    parser = DefusedXMLParser(target=_Tree(), forbid_dtd=True)
    try:
        parser.feed(text)
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError("The XML has a DTD or entities, which are not accepted.") from None
    except ParseError as error:
        raise InputError(f"The XML is damaged or incomplete: {error}.") from None
    return root


def _text(data: bytes) -> str:
    """An editor that saves in another encoding leaves the declaration, so only a code page is believed."""
    if declared := _CODE_PAGE.match(data):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(UnicodeDecodeError, LookupError):
                return data.decode(encoding)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(str(error).replace("CSV UTF-8", "UTF-8")) from None


def text_at(element: Element, path: str) -> str:
    """The trimmed text of the first element at a path, or "" where there is none."""
    return (element.findtext(path) or "").strip()
