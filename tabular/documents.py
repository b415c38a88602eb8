"""XML uploads, under the same limits as tables, and without DTDs or entities."""

from collections import Counter
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from tabular import limits
from tabular.decoding import decode
from tabular.faults import InputError

_MAX_TAGS = 2_000_000  # opening and closing; an element takes far more memory than its few bytes in the file
_MAX_DEPTH = 20
_BEFORE_THE_FIRST_TAG = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def is_xml(data: bytes) -> bool:
    return data[:1000].lstrip(_BEFORE_THE_FIRST_TAG).startswith(b"<")


class _Tree(TreeBuilder):
    """Takes namespaces off, and stops at a limit before the rest is read."""

    def __init__(self, most: Mapping[str, int]) -> None:
        super().__init__()
        self._most, self._counts, self._depth = most, Counter[str](), 0

    def start(self, tag: Any, attrs: Any) -> Element:
        tag = tag.rpartition("}")[2]
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise InputError(f"The XML is nested more than {_MAX_DEPTH} elements deep.")
        if tag in self._most:
            self._counts[tag] += 1
            if self._counts[tag] > self._most[tag]:
                raise InputError(f"The XML has more than {self._most[tag]:,} {tag}. Split it up.")
        return super().start(tag, attrs)

    def end(self, tag: Any) -> Element:
        self._depth -= 1
        return super().end(tag.rpartition("}")[2])


def read_xml(data: bytes, *, most: Mapping[str, int] | None = None) -> Element:
    """The root element, with namespaces taken off all tags. `most` limits how often a tag may occur.

    Raises InputError.
    """
    limits.check_size(data)
    if data.count(b"<") > _MAX_TAGS:
        raise InputError(f"The XML has more than {_MAX_TAGS:,} tags. Split it into several files.")
    parser = DefusedXMLParser(target=_Tree(most or {}), forbid_dtd=True)
    try:
        # Decoded here, since an editor that saves in another encoding leaves the declaration as it was.
        parser.feed(decode(data).lstrip())
        root: Element = parser.close()
    except DefusedXmlException:
        raise InputError("The XML has a DTD or entities, which are not accepted.") from None
    except ParseError as error:
        raise InputError(f"The XML is damaged or incomplete: {error}.") from None
    return root


def text_at(element: Element, path: str) -> str:
    """The trimmed text of the first element at a path, or "" where there is none."""
    return (element.findtext(path) or "").strip()
