"""The verifier's own arithmetic, and the comparison of stated figures with those that are due."""

from collections.abc import Hashable, Mapping, Sequence
from decimal import ROUND_HALF_UP, Decimal
from typing import TypeVar

ZERO, ONE, CENT = Decimal(0), Decimal(1), Decimal("0.01")

Cell = tuple[str, str, int]  # area, product, period

_Key = TypeVar("_Key", bound=Hashable)


class Rejected(Exception):
    """The result breaks a rule."""


def to_cent(amount: Decimal) -> Decimal:
    return amount.quantize(CENT, rounding=ROUND_HALF_UP)


def same(what: str, stated: object, due: object) -> None:
    if stated != due:
        raise Rejected(f"{what} is {stated}, but should be {due}")


def same_amounts(what: str, stated: Mapping[_Key, Decimal], due: Mapping[_Key, Decimal]) -> None:
    """An amount that is left out counts as 0."""
    for key in {**due, **stated}:
        if stated.get(key, ZERO) != due.get(key, ZERO):
            same(f"{what} of {key}", stated.get(key, ZERO), due.get(key, ZERO))


def same_series(what: str, stated: Sequence[Decimal | None] | None, due: Sequence[Decimal | None]) -> None:
    if stated is None or len(stated) != len(due):
        raise Rejected(f"{what} needs one value for each of {len(due)} periods")
    for period, (one, other) in enumerate(zip(stated, due, strict=True)):
        if one != other:
            same(f"{what} in period {period}", one, other)
