"""Choose among the cheapest allocations: least volume, the earlier bid, least exchange."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

from clearing.cooperation.model import Program, Window
from clearing.cooperation.period import Allocation, Group, Lot, Period, cost

# The lots of one price and one time of submission.
_Turn = list[Lot]


def break_ties(period: Period, window: Window, cheapest: Allocation) -> Allocation:
    """`window` holds every allocation that is as cheap."""
    ties = _Ties(period, window, cheapest)
    ties.least_volume()
    ties.earlier_bids_first()
    return ties.program().least_exchange()


class _Ties:
    """The allocations that are as good as the best one in every aim so far."""

    def __init__(self, period: Period, window: Window, best: Allocation) -> None:
        self._period, self._best = period, best
        self._window = replace(window, lots=dict(window.lots), groups=dict(window.groups))
        self._held: list[tuple[Mapping[Lot, int], int]] = [({lot: lot.price for lot in best}, cost(best))]
        self._settled_mw = {group: sum(window.lots[lot][0] for lot in group.lots) for group in period.groups}

    def program(self) -> Program:
        program = Program(self._period, self._window)
        for weights, reached in self._held:
            program.hold(weights, at_most=reached)
        return program

    def least_volume(self) -> None:
        root = self._period.root
        if sum(self._best.values()) > self._window.groups[root][0]:
            self._best = self.program().least(dict.fromkeys(self._best, 1))
        volume_mw = sum(self._best.values())
        self._window.groups[root] = volume_mw, volume_mw

    def earlier_bids_first(self) -> None:
        """Each turn gets as much as the turns before it leave [Article 7(1)(c)(iv)]."""
        turns = [turn for turn in _turns(self._period) if any(map(self._is_open, turn))]
        if any(map(self._may_grow, turns)):
            self._close_dead_levels()
        guessed = False
        for place, turn in enumerate(turns):
            if not guessed and self._may_grow(turn):
                # Only a guess, but it gets most turns right at once, and those need no solve of their own.
                weights = {lot: k - len(turns) for k in range(place, len(turns)) for lot in turns[k]}
                self._best, guessed = self.program().least(weights), True
            if self._may_grow(turn):
                most = self.program().least(dict.fromkeys(turn, -1))
                if sum(most[lot] - self._best[lot] for lot in turn):
                    self._best, guessed = most, False
            self._settle(turn)

    def _close_dead_levels(self) -> None:
        """Close a group's lots of one price together, if none of the allocations gives them more."""
        levels = [
            list(filter(self._is_open, level))
            for group in self._period.groups
            for _, level in groupby(group.lots, lambda lot: lot.price)
        ]
        found, suspects = self._best, None
        while True:
            levels = [lots for lots in levels if all(found[lot] == self._window.lots[lot][0] for lot in lots)]
            left = {lot: -1 for lots in levels for lot in lots}
            if not left or left == suspects:
                break
            found, suspects = self.program().least(left), left
        for lot in left:
            self._window.lots[lot] = found[lot], found[lot]

    def _is_open(self, lot: Lot) -> bool:
        low, high = self._window.lots[lot]
        return low < high

    def _may_grow(self, turn: _Turn) -> bool:
        """False only if no lot of the turn can get a step more than it has."""
        for lot in turn:
            low, high = self._window.lots[lot]
            wanted_mw = self._best[lot] + lot.step_mw
            if wanted_mw <= high and self._has_room(self._period.home[lot.area], wanted_mw - low):
                return True
        return False

    def _has_room(self, home: Group, more_mw: int) -> bool:
        """Whether the maximums allow it, beside what is settled and what the minimums reserve."""
        least_mw: dict[Group, int] = {}
        for group in reversed(self._period.groups):
            low, high = self._window.groups[group]
            own_mw = self._settled_mw[group] + (more_mw if group is home else 0)
            least_mw[group] = max(low, own_mw + sum(least_mw[inner] for inner in group.inner))
            if least_mw[group] > high:
                return False
        return True

    def _settle(self, turn: _Turn) -> None:
        """Keep the turn's volume. How its lots share that is left to the next aim, if there is a choice."""
        ranges = {lot: self._window.lots[lot] for lot in turn if self._is_open(lot)}
        volume_mw = sum(self._best[lot] for lot in ranges)
        if len(ranges) > 1 and volume_mw not in map(sum, zip(*ranges.values(), strict=True)):
            self._held.append((dict.fromkeys(ranges, -1), -volume_mw))
            return
        for lot, (low, _) in ranges.items():
            self._window.lots[lot] = self._best[lot], self._best[lot]
            self._settled_mw[self._period.home[lot.area]] += self._best[lot] - low


def _turns(period: Period) -> list[_Turn]:
    """In merit order, each turn that ranks before a later one of its price."""
    turns = []
    for _, level in groupby(period.lots, lambda lot: lot.price):
        turns += [list(turn) for _, turn in groupby(level, lambda lot: lot.submitted)][:-1]
    return turns
