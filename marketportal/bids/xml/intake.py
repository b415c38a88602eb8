"""Take a bid document in, with what only a document can say: a bare FCR, a complete set, and its own id."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from typing import Any

from django.db import transaction

from marketportal.accounts.models import Company, User
from marketportal.bids.entry import BidEntry
from marketportal.bids.models import ReceivedDocument, Submission
from marketportal.bids.submission import OvertakenError, submit_bids
from marketportal.bids.xml.document import BidDocument, read_bid_document
from marketportal.bids.xml.series import MARKET_OF_PROCESS, NEXT_FCR
from marketportal.locking import lock
from marketportal.markets.clock import market_date, market_time
from marketportal.markets.models import Area, Auction
from tabular import Fault, InputError

SENDER = "sender_MarketParticipant.mRID"
USED_ID = "document mRID"


def read_for_portal(data: bytes) -> BidDocument:
    """With the areas that operators have added or changed."""
    return read_bid_document(data, dict(Area.objects.exclude(eic="").values_list("eic", "code")))


def submit_upload(
    data: bytes, *, sender: User, received_at: datetime, source: str, seen: int | None = None
) -> Submission:
    """For a person: the faults name their series and element in words."""
    document = read_for_portal(data)
    try:
        return submit_document(
            document, bsp=sender.company, sender=sender, received_at=received_at, source=source, seen=seen
        )
    except OvertakenError:
        raise
    except InputError as error:
        raise InputError(document.placed(error.faults)) from None


@transaction.atomic
def submit_document(
    document: BidDocument,
    *,
    bsp: Company,
    sender: User | None,
    received_at: datetime,
    source: str,
    seen: int | None = None,
) -> Submission:
    """As `submit_bids`. A document that is refused has not used up its mRID."""
    entries, faults = entries_to_submit(document, bsp=bsp, received_at=received_at)
    how: dict[str, Any] = {"bsp": bsp, "sender": sender, "received_at": received_at, "source": source[:255]}
    try:
        if entries or faults:
            submission = submit_bids(entries, faults=faults, seen=seen, **how)
        else:  # an empty set, which is how it stood
            submission = Submission.objects.create(added=0, changed=0, withdrawn=0, unchanged=0, **how)
    except OvertakenError:
        raise
    except InputError as error:  # the withdrawals of a complete set have no series, and share their causes
        raise InputError(dict.fromkeys(error.faults)) from None
    ReceivedDocument.objects.create(submission=submission, bsp=bsp, mrid=document.header["mRID"])
    return submission


@transaction.atomic
def entries_to_submit(
    document: BidDocument, *, bsp: Company, received_at: datetime
) -> tuple[list[BidEntry], list[Fault]]:
    """What the document means to this BSP now. That holds until the caller's transaction ends."""
    faults = [*document.faults, *_sender_faults(document, bsp)]
    entries, next_fcr = [], cache(partial(_next_fcr, now=received_at))
    for entry in document.entries:
        if entry.market != NEXT_FCR:
            entries.append(entry)
        elif market := next_fcr(entry.area, entry.delivery_date):
            entries.append(replace(entry, market=market))
        else:
            cause = f"no FCR auction is open for {entry.area} on {entry.delivery_date}"
            faults.append(Fault(cause, entry.row, "delivery_date"))
    named = {(entry.market, entry.delivery_date) for entry in entries}
    if empty_set := document.is_complete_set and not (document.series_ids or faults):
        named = {_auction_of_header(document, received_at)}
    days = [day for _, day in named]
    listed = Auction.objects.filter(delivery_date__range=(min(days), max(days))) if days else []
    auctions = [auction for auction in listed if (auction.series.code, auction.delivery_date) in named]
    lock(*auctions, shared=True)
    lock(bsp)
    _refuse_used_id(document, bsp)
    if empty_set and not Auction.objects.taking_bids(received_at).filter(pk__in=[a.pk for a in auctions]):
        [(market, day)] = named
        raise InputError(Fault(f"no {market} auction is open for {day}", None, "delivery_date"))
    if document.is_complete_set:
        entries += _left_out(document, entries, auctions, bsp)
    return entries, faults


def _sender_faults(document: BidDocument, bsp: Company) -> list[Fault]:
    """Catches a program that serves several BSPs, and sends one's bids with another's token."""
    meant = document.header.get("subject_MarketParticipant.mRID") or document.header.get(SENDER)
    if bsp.eic and meant and meant != bsp.eic:
        return [Fault(f"the document is not from or for {bsp}, whose EIC code is {bsp.eic}", None, SENDER)]
    return []


def _next_fcr(area: str, day: date, *, now: datetime) -> str | None:
    """Where all of the day's gates have closed it is the last, which then refuses the bid."""
    held = Auction.objects.filter(delivery_date=day, series__code__icontains=NEXT_FCR)
    auctions = [auction for auction in held.order_by("gate_closes_at") if area in auction.areas]
    ahead = [auction for auction in auctions if auction.gate_closes_at > now] or auctions[-1:]
    return ahead[0].series.code if ahead else None


def _auction_of_header(document: BidDocument, now: datetime) -> tuple[str, date]:
    """A complete set without series has only its header to say which auction it empties."""
    header = document.header
    span = header["reserveBid_Period.timeInterval"]
    day, market = market_date(span["start"]), MARKET_OF_PROCESS.get(header.get("process.processType", ""))
    if market == NEXT_FCR:
        area = Area.objects.filter(eic=header["domain.mRID"]).first()
        market = _next_fcr(area.code, day, now=now) if area else None
    if not market or market_date(span["end"] - timedelta(minutes=1)) != day:
        raise InputError(
            "a complete set without series names its auction by process.processType, by a "
            "reserveBid_Period.timeInterval of one delivery day and, for FCR, by an area in domain.mRID"
        )
    return market, day


def _refuse_used_id(document: BidDocument, bsp: Company) -> None:
    used = ReceivedDocument.objects.filter(bsp=bsp, mrid=document.header.get("mRID", "")).first()
    if used:
        when = market_time(used.submission.received_at, "seconds")
        cause = f"a document with this mRID was accepted on {when}, with receipt {used.submission}"
        raise InputError(Fault(cause, None, USED_ID))


def _left_out(
    document: BidDocument, entries: list[BidEntry], auctions: list[Auction], bsp: Company
) -> list[BidEntry]:
    """Withdrawals of the bids that a complete set does not name."""
    sent = {(entry.market, entry.delivery_date, entry.bid_id) for entry in entries}
    faulty = set(document.series_ids) - {entry.bid_id for entry in entries}
    return [
        replace(bid.as_entry(), mw=Decimal(0))
        for auction in auctions
        for bid in auction.bids.live().filter(bsp=bsp).with_places()
        if (auction.series.code, auction.delivery_date, bid.name) not in sent and bid.name not in faulty
    ]
