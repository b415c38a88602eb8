"""Checks a result against the rules. Shares no code with the models that it checks."""

from clearing.case import Case
from clearing.result import Result


class Rejected(Exception):
    """The result breaks a rule."""


def verify(case: Case, result: Result) -> None:
    if unknown := result.accepted.keys() - {bid.id for bid in case.bids}:
        raise Rejected(f"unknown bids are accepted: {sorted(unknown)}")
