"""A reason in words, for the BSP whose bid it is. Prices are in EUR, in the unit of the market."""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal

from clearing.explaining.reasons import Code, Figures

_WHERE = ("In {period}:", "For its {half} half:")
_PRICE = "The price is {price}."
_TOO_LARGE = (
    "more than all the volume at {bid_price} or dearer that it could have replaced.",
    "That volume is {replaceable_mw} MW.",
    _PRICE,
)

# A headline, and the parts of the text. A part is left out where one of its figures is not stated.
_WORDS: dict[Code, tuple[str, ...]] = {
    Code.ABOVE_PRICE: ("Above the price", "It asks {bid_price}, and the price in {area} is {price}."),
    Code.MARGINAL: (
        "Needed in part",
        "At {bid_price} it is the last bid in line, and {accepted_mw} of its {offered_mw} MW were needed.",
    ),
    Code.NOT_NEEDED: (
        "Not needed",
        "No volume at {bid_price} or dearer was bought that it could have replaced.",
        _PRICE,
    ),
    Code.NO_PRICE: ("No price in its area", "This auction bought nothing in or for {area} in this period."),
    Code.LATER_IN_TIE: (
        "Lost a tie",
        "Volume at the same price of {bid_price} was received earlier, so {left_mw} MW were not needed.",
    ),
    Code.TIE: (
        "Lost a tie",
        "Other volume at the same price of {bid_price} was taken, and {left_mw} MW of this bid were not.",
        "The time of submission alone did not decide: sizes, volume and exchange count too.",
    ),
    Code.TOO_LARGE: ("Indivisible and too large", *_WHERE, "Its {needs_mw} MW are", *_TOO_LARGE),
    Code.MINIMUM_VOLUME: (
        "Minimum volume too large",
        *_WHERE,
        "Its minimum of {needs_mw} MW is",
        *_TOO_LARGE,
    ),
    Code.DISPLACED: (
        "Displaced by an indivisible bid or a block",
        "Volume dearer than {bid_price} was bought, but only in pieces that this bid's remaining",
        "{left_mw} MW cannot replace: indivisible volumes, blocks or linked pairs.",
        _PRICE,
    ),
    Code.DEFERRED: (
        "Left to the second auction",
        "{deferred_mw} MW of the demand are expected to cost at most {expected} there.",
        "This bid asks {bid_price}.",
    ),
    Code.MINIMUM_DURATION: (
        "Its minimum duration",
        "It must run for {min_hours} h, and each run through this period loses. The best has a mean price",
        "of {mean_price} against its {bid_price}, and loses {loss} EUR.",
    ),
    Code.BLOCK_LOSES: (
        "Its block loses",
        "Over all of its periods the mean price is {mean_price} against its {bid_price},",
        "so {left_mw} MW would lose {loss} EUR.",
    ),
    Code.PAIR_LOSES: (
        "Its pair loses",
        "It asks {bid_price} at a price of {price}, and its other half {other_bid_price} at {other_price}.",
        "Together they would lose at least {loss} EUR.",
    ),
    Code.GROUP: (
        "Another bid of its group won",
        "Your bid “{winner}” of the exclusive group “{group}” got {winner_mw} MW.",
    ),
    Code.MAXIMUM: (
        "A maximum was reached",
        *_WHERE,
        "The maximum of {max_mw} MW for {place} has no room for {needs_mw} MW more.",
        "It leaves {room_mw} MW.",
    ),
    Code.MINIMUM_ELSEWHERE: (
        "A minimum elsewhere",
        "Dearer volume was bought for the minimum of {min_mw} MW in {place}, which this bid cannot serve.",
    ),
    Code.BORDER_FULL: (
        "A congested border",
        "The price in {other_area} is {other_price}, but the border {border} is full:",
        "{reserved_mw} MW are reserved, and its default limit leaves this market {limit_mw} MW.",
    ),
    Code.ELEMENT_FULL: (
        "A full network element",
        "The price in {other_area} is {other_price}, but one more MW on the border {border} would overload",
        "{element}: it carries {load_mw} MW, and its default limit leaves this market {limit_mw} MW.",
    ),
    Code.BORDER_VALUE: (
        "The border's value",
        "The price in {other_area} is {other_price}, but the cross-zonal capacity to get there",
        "is worth {value} to the day-ahead market. With that added, the bid is no cheaper.",
    ),
    Code.NO_SAVING: (
        "No saving",
        "The result is a proven optimum: no allowed combination with more of this bid costs less.",
    ),
    Code.WITHIN_GAP: (
        "No saving beyond the gap",
        "The search found no cheaper combination with more of this bid.",
        "It proved that none saves more than {gap} EUR in the whole auction.",
    ),
    Code.PAID_AS_BID: (
        "Paid as bid",
        "For delivery before 2024-02-01 a bid is paid its own price, here {paid}.",
        _PRICE,
    ),
    Code.SUB_AREA_MINIMUM: (
        "Paid as bid",
        "It serves the minimum of {min_mw} MW for {place}. Without such minimums the price would be",
        "{free_price}, below its {bid_price}. So it sets no price, and is paid {paid}.",
        _PRICE,
    ),
    Code.UNAVAILABLE: ("Marked unavailable", "{ground}"),
    Code.TAKEN_IN_AFRR: ("Taken in aFRR", "{ground}"),
}


def written(figures: Figures) -> dict[str, str]:
    return {name: _written(name, figure) for name, figure in figures.items() if figure is not None}


def _written(name: str, figure: Decimal | int | str) -> str:
    """Money with its cents, and MW and hours without trailing zeros."""
    if not isinstance(figure, Decimal):
        return str(figure)
    return f"{figure.normalize():f}" if name.endswith(("_mw", "_hours")) else f"{figure:.2f}"


def headline(code: Code) -> str:
    return _WORDS[code][0]


def details(code: Code, figures: Mapping[str, str]) -> str:
    parts = []
    for part in _WORDS[code][1:]:
        with suppress(KeyError):
            parts.append(part.format_map(figures))
    return " ".join(parts)
