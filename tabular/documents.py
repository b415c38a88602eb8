"""XML uploads, under the same limits as tables, and without DTDs or entities."""

from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from tabular import limits
from tabular.decoding import decode
from tabular.faults import InputError

_MAX_TAGS = 2_000_000  # opening and closing; an element takes far more memory than its few bytes in the file
_BEFORE_THE_FIRST_TAG = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def is_xml(data: bytes) -> bool:
    return data[:1000].lstrip(_BEFORE_THE_FIRST_TAG).startswith(b"<")


def read_xml(data: bytes) -> Element:
    """The root element, with namespaces taken off all tags. Raises InputError."""
    limits.check_size(data)
    if data.count(b"<") > _MAX_TAGS:
        raise InputError(f"The XML has more than {_MAX_TAGS:,} tags. Split it into several files.")
    try:
        # Decoded here, since an editor that saves in another encoding leaves the declaration as it was.
        root = fromstring(decode(data).lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError("The XML has a DTD or entities, which are not accepted.") from None
    except ParseError as error:
        raise InputError(f"The XML is damaged or incomplete: {error}.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: Element, path: str) -> str:
    """The trimmed text of the first element at a path, or "" where there is none."""
    return (element.findtext(path) or "").strip()
