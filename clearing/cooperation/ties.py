"""Choose among the cheapest allocations: least volume, the earlier bid, least exchange."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, groupby, takewhile

from clearing.cooperation.model import Program, Window
from clearing.cooperation.period import Allocation, Group, Lot, Period, cost

# The lots of one price and one time of submission.
_Turn = list[Lot]

_GUESS_GAP = 0.001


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
        waiting, guessed = deque(turns), False
        while waiting:
            if not self._may_grow(waiting[0]):
                self._settle(waiting.popleft())
            elif not guessed:
                self._guess(waiting)
                guessed = True
            else:
                # Turns that have nothing are tried together: mostly none of them can get anything.
                run = list(takewhile(self._is_empty, waiting)) or [waiting[0]]
                if self._adopt(self.program().least(dict.fromkeys(chain(*run), -1)), run):
                    guessed = False
                else:
                    for _ in run:
                        self._settle(waiting.popleft())

    def _guess(self, turns: Sequence[_Turn]) -> None:
        """Try to serve all turns in order at once. It proves nothing, but saves a solve for each."""
        weights = {lot: place - len(turns) for place, turn in enumerate(turns) for lot in turn}
        self._adopt(self.program().least(weights, gap=_GUESS_GAP), turns)

    def _adopt(self, found: Allocation, turns: Sequence[_Turn]) -> bool:
        """Take it as the best if it gives more to the first turn in which it differs."""
        gains = (sum(found[lot] - self._best[lot] for lot in turn) for turn in turns)
        if better := next(filter(None, gains), 0) > 0:
            self._best = found
        return better

    def _close_dead_levels(self) -> None:
        """Close a group's lots of one price, if none of the allocations gives them more than their least."""
        ranges = self._window.lots
        levels = [level for group in self._period.groups for level in _levels(group.lots)]
        found, probed = self._best, list[Lot]()
        while True:
            levels = [level for level in levels if all(found[lot] == ranges[lot][0] for lot in level)]
            dead = list(filter(self._is_open, chain(*levels)))
            if not dead or dead == probed:
                break
            found, probed = self.program().least(dict.fromkeys(dead, -1)), dead
        ranges.update({lot: (found[lot], found[lot]) for lot in dead})

    def _is_empty(self, turn: _Turn) -> bool:
        return all(self._best[lot] == self._window.lots[lot][0] for lot in turn)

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
    for level in _levels(period.lots):
        turns += [list(turn) for _, turn in groupby(level, lambda lot: lot.submitted)][:-1]
    return turns


def _levels(lots: list[Lot]) -> Iterator[list[Lot]]:
    return (list(level) for _, level in groupby(lots, lambda lot: lot.price))
