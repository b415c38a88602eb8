"""Read a ReserveBid_MarketDocument. No Django."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from marketportal.bids.entry import BidEntry
from marketportal.bids.wellformed import faults_of
from marketportal.bids.xml import layout
from marketportal.bids.xml.elements import Faults, read_children
from marketportal.bids.xml.series import entry_of
from marketportal.iec.codes import MessageType
from marketportal.markets.eic import EIC_OF_AREA
from tabular import Fault, InputError, quoted, trimmed
from tabular.documents import read_xml, text_at

MAX_SERIES = 10_000

_MAX_NODES = 500_000
_STANDARD_AREAS = {eic: code for code, eic in EIC_OF_AREA.items()}


@dataclass
class BidDocument:
    """The `row` of an entry or a fault counts the series from 1. A fault without one is the document's."""

    header: dict[str, Any] = field(default_factory=dict)  # what could be read, by element
    series_ids: list[str] = field(default_factory=list)
    entries: list[BidEntry] = field(default_factory=list)  # of the series without a fault
    faults: list[Fault] = field(default_factory=list)

    @property
    def is_complete_set(self) -> bool:
        return self.header.get("type") == MessageType.COMPLETE_SET_OF_BIDS

    def placed(self, faults: Iterable[Fault]) -> list[Fault]:
        """For people: each fault with its series and element in words, since XML has no rows or columns."""
        return [
            Fault(f"Series {fault.row} {quoted(self.series_ids[fault.row - 1])}, {described(fault)}")
            if fault.row
            else Fault(f"The document, {described(fault)}" if fault.column else fault.cause)
            for fault in faults
        ]


def described(fault: Fault) -> str:
    element = layout.ELEMENT_OF_FIELD.get(fault.column, fault.column)
    return f"{element}: {fault.cause}" if element else fault.cause


def read_bid_document(data: bytes, areas: Mapping[str, str] = _STANDARD_AREAS) -> BidDocument:
    """The bids, and every fault that needs no market settings to find. `areas` has their codes by EIC."""
    document, faults = BidDocument(), Faults()
    try:
        root = read_xml(data, max_nodes=_MAX_NODES, most={"Bid_TimeSeries": MAX_SERIES})
        if root.tag != layout.ROOT:
            raise InputError(f"The XML is a {quoted(root.tag)}, where a {layout.ROOT} is expected.")
        document.header = read_children(root, layout.HEADER, faults, None)
        _read_series(document, document.header.pop("Bid_TimeSeries", []), areas, faults)
    except InputError as error:
        document.entries, document.faults = [], error.faults
        return document
    if not (document.series_ids or document.is_complete_set):
        faults.append(Fault("the document has no Bid_TimeSeries"))
    document.faults = list(dict.fromkeys(faults))
    return document


def _read_series(
    document: BidDocument, elements: list[Element], areas: Mapping[str, str], faults: Faults
) -> None:
    document.series_ids = [trimmed(text_at(element, "mRID")) for element in elements]
    first_rows: dict[str, int] = {}
    for row, (element, name) in enumerate(zip(elements, document.series_ids, strict=True), 1):
        before = len(faults)
        if name and first_rows.setdefault(name, row) != row:
            faults.add(f"series {first_rows[name]} has the same mRID", row, "bid_id")
        series = read_children(element, layout.SERIES, faults, row)
        if len(faults) > before:
            continue
        try:
            entry = entry_of(series, document.header, areas, row)
            found = list(faults_of(entry))
        except InputError as error:
            found = error.faults
        for fault in found:
            faults.add(fault.cause, row, fault.column)
        if not found:
            document.entries.append(entry)
