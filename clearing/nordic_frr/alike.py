"""Among bids that are alike but for their time, the earlier goes first. Nothing else changes."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import attrgetter

from clearing.case import Bid
from clearing.nordic_frr.market import Market, Selection, least_mw

_Group = tuple[str, str | None, int]


def earlier_first(market: Market, selection: Selection) -> Selection:
    accepted_mw = dict(selection.accepted_mw)
    limited = {limit.sub_area for limit in market.case.limits}

    def offer(bid: Bid) -> Hashable:
        sub_area = bid.sub_area if bid.sub_area in limited else None
        return bid.area, sub_area, bid.product, bid.period, bid.length, bid.price

    singles: dict[Hashable, list[Bid]] = defaultdict(list)
    halves: dict[tuple[str, str], list[Bid]] = defaultdict(list)
    accepted = [bid for bid, _ in market.accepted(selection)]
    in_play = {(bid.area, bid.period, bid.price) for bid in accepted}
    for bid in market.bids:
        if bid.link is not None:
            halves[bid.bsp, bid.link].append(bid)
        elif (bid.area, bid.period, bid.price) not in in_play:
            continue
        elif (least := least_mw(bid)) == 1 and bid.exclusive is None:
            singles[offer(bid)].append(bid)  # freely divisible bids are alike whatever their size
        else:
            singles[offer(bid), least, bid.mw].append(bid)
    pairs: dict[Hashable, list[list[Bid]]] = defaultdict(list)
    for pair in halves.values():
        pair.sort(key=attrgetter("product"))
        pairs[tuple((offer(bid), least_mw(bid), bid.mw) for bid in pair)].append(pair)

    for alike_pairs in pairs.values():
        _reorder_pairs(alike_pairs, accepted_mw)
    queues = [bids for bids in singles.values() if len(bids) > 1]
    taken = {_group(bid) for bid in accepted if bid.exclusive is not None}
    before = None
    while before != taken:  # a move can free an exclusive group, which lets another bid move
        before = set(taken)
        for bids in queues:
            _refill(bids, accepted_mw, taken)
    return replace(selection, accepted_mw=accepted_mw)


def _group(bid: Bid) -> _Group:
    return bid.bsp, bid.exclusive, bid.period


def _refill(bids: Sequence[Bid], accepted_mw: dict[str, int], taken: set[_Group]) -> None:
    """Hand the bids' joint volume out again, earliest first."""
    taken.difference_update(_group(bid) for bid in bids if bid.id in accepted_mw)
    left_mw = sum(accepted_mw.pop(bid.id, 0) for bid in bids)
    for bid in bids:
        if not left_mw:
            return
        if bid.exclusive is not None:
            if _group(bid) in taken:
                continue
            taken.add(_group(bid))
        least, most = least_mw(bid), int(bid.mw)
        # The later bids that are still needed must each get their minimum.
        later_mw = 0 if least == 1 else (left_mw - 1) // most * least
        accepted_mw[bid.id] = min(most, left_mw - later_mw)
        left_mw -= accepted_mw[bid.id]


def _reorder_pairs(pairs: Sequence[Sequence[Bid]], accepted_mw: dict[str, int]) -> None:
    """Each direction's largest volume goes to the earliest pair."""
    for bids in zip(*pairs, strict=True):
        volumes_mw = sorted((accepted_mw.pop(bid.id) for bid in bids if bid.id in accepted_mw), reverse=True)
        accepted_mw.update(zip((bid.id for bid in bids), volumes_mw, strict=False))
