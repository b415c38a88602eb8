"""The answer to a bid document: an Acknowledgement_MarketDocument 8.1."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from marketportal.accounts.models import Company
from marketportal.bids.models import Submission
from marketportal.bids.xml.document import BidDocument, described
from marketportal.bids.xml.intake import SENDER, USED_ID
from marketportal.iec.codes import ReasonCodeType, RoleType
from marketportal.iec.times import to_the_second
from marketportal.iec.writing import ID_LENGTH, Elements, party, reason, write_document
from tabular import Fault

_CODE_OF_COLUMN = {
    "delivery_date": ReasonCodeType.GATE_NOT_OPEN,
    USED_ID: ReasonCodeType.DOCUMENT_ID_CONFLICT,
    SENDER: ReasonCodeType.SENDER_INVALID,
}


def acceptance(document: BidDocument, submission: Submission) -> bytes:
    """Its mRID is the receipt, and its time is when the bids were received."""
    verdict = {"Reason": reason(ReasonCodeType.FULLY_ACCEPTED, submission.summary)}
    return _write(document, submission.bsp, submission.receipt, submission.received_at, verdict)


def rejection(document: BidDocument, faults: Sequence[Fault], *, bsp: Company, now: datetime) -> bytes:
    by_row: dict[int | None, list[Elements]] = defaultdict(list)
    for fault in faults:
        code = _CODE_OF_COLUMN.get(fault.column, ReasonCodeType.OTHER_ERROR)
        by_row[fault.row].append(reason(code, described(fault)))
    overall = by_row.pop(None, [])
    closed = next((fault for fault in faults if fault.column == "delivery_date"), None)
    if closed and closed.row:  # a program should not have to search the series to learn that it is late
        overall.append(reason(ReasonCodeType.GATE_NOT_OPEN, closed.cause))
    verdict = {
        "Rejected_TimeSeries": [
            {"mRID": document.series_ids[row - 1][:ID_LENGTH] or f"series {row}", "Reason": reasons}
            for row, reasons in by_row.items()
            if row
        ],
        "Reason": [reason(ReasonCodeType.FULLY_REJECTED, "Nothing was submitted."), *overall],
    }
    return _write(document, bsp, uuid.uuid4(), now, verdict)


def _write(document: BidDocument, bsp: Company, mrid: uuid.UUID, at: datetime, verdict: Elements) -> bytes:
    header, tso = document.header, bsp.connecting_tso or bsp
    created = header.get("createdDateTime")
    elements = {
        "mRID": mrid,
        "createdDateTime": to_the_second(at),
        **party(
            "sender",
            tso.eic or header.get("receiver_MarketParticipant.mRID", tso.code),
            RoleType.SYSTEM_OPERATOR,
        ),
        **party("receiver", header.get(SENDER) or bsp.eic or bsp.code, RoleType.BSP),
        **{
            f"received_MarketDocument.{element}": header.get(element)
            for element in ("mRID", "revisionNumber", "type", "process.processType")
        },
        "received_MarketDocument.createdDateTime": created and to_the_second(created),
    }
    return write_document(
        "Acknowledgement_MarketDocument", "451-1:acknowledgementdocument:8:1", elements | verdict
    )
