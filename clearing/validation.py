"""What a case must satisfy beyond its types."""

from collections import Counter

from clearing.case import Case, CaseError


def validate(case: Case) -> None:
    for bid_id, count in Counter(bid.id for bid in case.bids).items():
        if count > 1:
            raise CaseError(f"{count} bids have the id {bid_id!r}")
