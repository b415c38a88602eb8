"""A day's frozen aFRR and mFRR cases, as they were before either market had cleared."""

from datetime import date
from decimal import Decimal

from msgspec.structs import replace

from clearing.case import Case
from marketportal.auctions.models import Run
from marketportal.bids.load import Load, cells_of
from marketportal.bids.models import Unavailability
from marketportal.bids.offers import offers_of
from marketportal.crosszonal.deadlines import auctions_within
from marketportal.markets.models import Auction
from marketportal.participants.prequalification import prequalified_mw
from tabular import InputError


def joint_cases(day: date) -> tuple[Case, Case]:
    """The cases for `clearing.joint.clear_jointly`. Raises InputError unless both have a verified run."""
    later = auctions_within(day, day).exclude(series__follows=None).first()
    if later is None or later.predecessor is None:
        raise InputError(f"{day} does not have both an aFRR and an mFRR auction.")
    afrr, mfrr = _frozen_case(later.predecessor), _frozen_case(later)
    return afrr, _with_taken_bids(
        later,
        replace(
            mfrr,
            borders=[replace(border, reserved_mw=Decimal(0)) for border in mfrr.borders],
            elements=[replace(element, reserved_mw=Decimal(0)) for element in mfrr.elements],
        ),
    )


def _frozen_case(auction: Auction) -> Case:
    try:
        return Run.standing_of(auction).case()
    except Run.DoesNotExist:
        raise InputError(f"{auction} has no verified result yet.") from None


def _with_taken_bids(auction: Auction, case: Case) -> Case:
    """The bids that left only because aFRR took their group come back, if they fit the prequalified MW."""
    marks = Unavailability.objects.filter(bid__auction=auction).exclude(taken_by=None)
    taken = set(marks.values_list("bid_id", "period"))
    if not taken:
        return case
    frozen = {bid.id for bid in case.bids}
    offers = offers_of(auction.bids.live().with_places().order_by("pk"), auction.sek_per_eur)
    back = [offer for offer in offers if (offer.bid.pk, offer.terms.period) in taken]
    load = Load([*back, *(offer for offer in offers if offer.terms.id in frozen)])
    prequalified, bids = prequalified_mw(auction.market, auction.delivery_date), list(case.bids)
    for offer in sorted(back, key=lambda offer: offer.terms.price, reverse=True):
        if any(load.mw[cell] > prequalified.get(cell[0], 0) for cell in cells_of(offer)):
            load.remove(offer)
        else:
            bids.append(offer.terms)
    return replace(case, bids=bids)
