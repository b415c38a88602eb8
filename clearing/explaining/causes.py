"""Which reason holds for a bid. Each function returns a cause only where the figures establish it."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate

from clearing.case import Bid, Case
from clearing.explaining.borders import Borders
from clearing.explaining.outcome import ZERO, Bounds, Leg, Outcome, runs
from clearing.explaining.reasons import Cause, Code, Figures, Reason
from clearing.explaining.rivals import Rivalry, Rivals
from clearing.money import cents
from clearing.result import Award, Result

_OPEN_QUESTIONS = (Code.NO_SAVING, Code.WITHIN_GAP)


def explain(case: Case, result: Result) -> Iterator[Reason]:
    """For each bid and period that was rejected, cut or paid as bid, in the order of the case."""
    outcome = Outcome(case, result)
    judge = _Judge(outcome)
    as_bid = {(award.bid, award.period): award for award in result.awards if award.as_bid}
    for bid in case.bids:
        left_out = judge.causes(bid)
        for period in bid.periods:
            if causes := left_out.get(period):
                skipped = outcome.margin(bid, period) > 0 or causes[0][0] in _OPEN_QUESTIONS
                for code, figures in causes:
                    yield Reason(bid.id, period, code, figures, skipped)
            if as_bid and (award := as_bid.get((bid.id, period))):
                yield Reason(bid.id, period, *_paid_as_bid(outcome, bid, award), False)


def _paid_as_bid(outcome: Outcome, bid: Bid, award: Award) -> Cause:
    figures = {"paid": award.price, "bid_price": bid.price, "price": outcome.price(bid, award.period)}
    if (free := outcome.result.without_sub_area_minimums) is None:
        return Code.PAID_AS_BID, figures
    minimums = [each for each in outcome.limits_of(bid, award.period) if each.limit.sub_area]
    minimum = max(minimums, key=lambda each: each.min_mw)
    return Code.SUB_AREA_MINIMUM, {
        **figures,
        "place": minimum.place,
        "min_mw": minimum.min_mw,
        "free_price": free.prices[bid.area][bid.product][award.period] or ZERO,
    }


class _Judge:
    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._borders, self._rivals = outcome, Borders(outcome), Rivals(outcome)

    def causes(self, bid: Bid) -> dict[int, list[Cause]]:
        """By period, wherever the bid did not get all of its MW."""
        outcome = self._outcome
        periods = [period for period in bid.periods if outcome.accepted_mw(bid, period) < bid.mw]
        if not periods:
            return {}
        if bid.link is not None and not outcome.accepted_mw(bid, bid.period):
            return {bid.period: [self._pair(bid)]}
        if bid.length == 1 or bid.min_length == 1:
            return {period: self._single(Leg(bid, period)) for period in periods}
        if (bid.min_length or bid.length) == bid.length:
            cause = self._block(bid)
            return {period: [cause] for period in periods}
        return dict(self._block_with_runs(bid))

    def _single(self, leg: Leg) -> list[Cause]:
        (bid, period), outcome = leg, self._outcome
        if bid.exclusive is not None:
            winner = outcome.winners.get((bid.bsp, bid.exclusive, period), bid)
            if winner is not bid:
                won_mw = outcome.accepted_mw(winner, period)
                return [(Code.GROUP, {"group": bid.exclusive, "winner": winner.id, "winner_mw": won_mw})]
        if above := self._above(leg):
            full = self._full_maximum(leg)
            if full and self._wanted_elsewhere(leg):
                return [self._maximum(leg, full), *above]
            return above + self._borders.obstacle(leg)
        full = self._full_maximum(leg)
        rivalry = self._rivals.of(leg, self._borders.reach(leg), under=full)
        contest = self._too_large(leg, rivalry) or self._displaced(leg, rivalry) or self._tie(leg, rivalry)
        if full:
            return [self._maximum(leg, full), *contest]
        if contest or rivalry.dearer_mw or rivalry.equal_mw:
            return (contest or [self._open_question()]) + self._deferred(leg)
        return self._without_rivals(leg, rivalry)

    def _above(self, leg: Leg) -> list[Cause]:
        """Dearer than the price, and than all that was left to the second auction."""
        (bid, period), outcome = leg, self._outcome
        price, steps = outcome.price(bid, period), outcome.deferred.get((bid.product, period))
        if (price is not None and bid.price <= price) or (steps and bid.price < steps[-1].price):
            return []
        if price is None:
            return self._deferred(leg)
        if bid.link is None and outcome.accepted_mw(bid, period):
            return []  # a sub-area's minimum took a part of it, whatever the price
        figures: Figures = {"bid_price": bid.price, "area": bid.area, "price": price}
        return [*self._deferred(leg), (Code.ABOVE_PRICE, figures)]

    def _deferred(self, leg: Leg) -> list[Cause]:
        steps = self._outcome.deferred.get((leg.bid.product, leg.period))
        if not steps or leg.bid.price < steps[-1].price:
            return []
        mw = sum(step.mw for step in steps)
        return [(Code.DEFERRED, {"deferred_mw": mw, "expected": steps[-1].price, "bid_price": leg.bid.price})]

    def _wanted_elsewhere(self, leg: Leg) -> bool:
        """Whether a bid above its own area's price could have won but for a maximum."""
        (bid, period), result = leg, self._outcome.result
        if result.cbmp:
            prices = [result.cbmp[period]]
        else:
            prices = [result.prices[area][bid.product][period] for area in self._borders.reach(leg).values]
        return bool(result.shortfall[bid.product][period]) or any(bid.price < (each or 0) for each in prices)

    def _full_maximum(self, leg: Leg) -> Bounds | None:
        """The narrowest one without room for the bid's next step."""
        full = [
            each
            for each in self._outcome.limits_of(*leg)
            if each.max_mw is not None and each.held_mw + self._outcome.next_mw(leg) > each.max_mw
        ]
        return min(full, key=lambda each: (len(each.limit.areas), not each.limit.sub_area), default=None)

    def _maximum(self, leg: Leg, full: Bounds) -> Cause:
        room_mw = max(ZERO, (full.max_mw or ZERO) - full.held_mw)
        return Code.MAXIMUM, {
            "place": full.place,
            "max_mw": full.max_mw,
            "room_mw": None if full.limit.sub_area else room_mw,  # a sub-area's volume is not published
            "needs_mw": self._outcome.next_mw(leg),
        }

    def _too_large(self, leg: Leg, rivalry: Rivalry) -> list[Cause]:
        """Its smallest volume is more than it could have replaced, and costs at least as much."""
        bid, outcome = leg.bid, self._outcome
        least_mw = outcome.least_mw(bid)
        if outcome.accepted_mw(*leg) or not 0 < rivalry.replaceable_mw < least_mw:
            return []
        if least_mw * bid.price < rivalry.worth:
            return []
        tells_of_one = len(rivalry.bsps - {bid.bsp}) == 1
        figures = {
            "needs_mw": least_mw,
            "bid_price": bid.price,
            "replaceable_mw": None if tells_of_one else rivalry.replaceable_mw,
            "price": outcome.price(*leg),
        }
        return [(Code.TOO_LARGE if outcome.is_whole(bid) else Code.MINIMUM_VOLUME, figures)]

    def _displaced(self, leg: Leg, rivalry: Rivalry) -> list[Cause]:
        if not rivalry.dearer_mw or rivalry.can_swap:
            return []
        return [(Code.DISPLACED, self._left_out(leg))]

    def _tie(self, leg: Leg, rivalry: Rivalry) -> list[Cause]:
        if rivalry.dearer_mw or not rivalry.equal_mw:
            return []
        own, times = leg.bid.submitted_at, [time for time in rivalry.times if time]
        later = own and None not in rivalry.times and min(times) < own and max(times) <= own
        return [(Code.LATER_IN_TIE if later else Code.TIE, self._left_out(leg))]

    def _left_out(self, leg: Leg) -> Figures:
        left_mw = leg.bid.mw - self._outcome.accepted_mw(*leg)
        return {"left_mw": left_mw, "bid_price": leg.bid.price, "price": self._outcome.price(*leg)}

    def _without_rivals(self, leg: Leg, rivalry: Rivalry) -> list[Cause]:
        """Nothing as dear was bought that the bid could have replaced."""
        (bid, period), outcome = leg, self._outcome
        price, accepted_mw = outcome.price(bid, period), outcome.accepted_mw(bid, period)
        causes = self._borders.obstacle(leg)
        if (minimum := rivalry.minimum) and price is not None and bid.price < price:
            causes.append((Code.MINIMUM_ELSEWHERE, {"place": minimum.place, "min_mw": minimum.min_mw}))
        if accepted_mw:
            figures = {"accepted_mw": accepted_mw, "offered_mw": bid.mw, "bid_price": bid.price}
            return [*causes, (Code.MARGINAL, figures)]
        if price is None:
            return [*causes, (Code.NO_PRICE, {"area": bid.area})]
        return [*causes, (Code.NOT_NEEDED, {"bid_price": bid.price, "price": price})]

    def _open_question(self) -> Cause:
        """No simple cause holds. What remains true is what the search has proven."""
        gap = self._outcome.gap
        return (Code.WITHIN_GAP, {"gap": gap}) if gap else (Code.NO_SAVING, {})

    def _pair(self, bid: Bid) -> Cause:
        """At its best, a half that gains is taken whole, and one that loses at its least."""
        outcome = self._outcome
        halves = sorted(outcome.pairs[bid.bsp, bid.link], key=lambda half: half is not bid)
        margins = [outcome.margin(half, half.period) for half in halves]
        gain = sum(
            margin * (half.mw if margin > 0 else outcome.least_mw(half))
            for half, margin in zip(halves, margins, strict=True)
        )
        if gain >= 0:
            return self._skipped_together([Leg(half, half.period) for half in halves], bid)
        return Code.PAIR_LOSES, {
            "loss": cents(-gain * outcome.hours),
            "bid_price": bid.price,
            "price": bid.price + margins[0],
            "other_bid_price": halves[-1].price,
            "other_price": halves[-1].price + margins[-1],
        }

    def _block(self, bid: Bid) -> Cause:
        gain = sum(self._outcome.margin(bid, period) for period in bid.periods)
        if gain >= 0:
            return self._skipped_together([Leg(bid, period) for period in bid.periods], bid)
        left_mw = bid.mw - self._outcome.accepted_mw(bid, bid.period)
        return Code.BLOCK_LOSES, {"left_mw": left_mw, **self._loss(bid, gain, bid.length, left_mw)}

    def _loss(self, bid: Bid, gain: Decimal | int, length: int, mw: Decimal) -> Figures:
        return {
            "loss": cents(-gain * mw * self._outcome.hours),
            "bid_price": bid.price,
            "mean_price": cents(bid.price + Decimal(gain) / length),
        }

    def _block_with_runs(self, bid: Bid) -> Iterator[tuple[int, list[Cause]]]:
        """A period can join an accepted run next to it, or lie in a new run of the minimum duration."""
        for free in runs(self._outcome, bid, accepted=False):
            totals = [ZERO, *accumulate(self._outcome.margin(bid, period) for period in free)]
            best = _best_runs(bid, free, totals)
            for period, (gain, run) in zip(free, best, strict=True):
                leg = Leg(bid, period)
                beside_a_run = period in {free.start, free.stop - 1} - {bid.period, bid.periods.stop - 1}
                if beside_a_run or self._above(leg):
                    yield period, self._single(leg)
                elif gain < 0:
                    hours = (bid.min_length or 0) * self._outcome.hours
                    figures = {"min_hours": hours, **self._loss(bid, gain, len(run), bid.mw)}
                    yield period, [(Code.MINIMUM_DURATION, figures)]
                else:
                    yield period, [self._skipped_together([Leg(bid, each) for each in run], bid)]

    def _skipped_together(self, legs: Sequence[Leg], bid: Bid) -> Cause:
        """Legs that go together and would not lose. The cause names the one that stands in the way."""

        def at_leg(cause: Cause, leg: Leg) -> Cause:
            where: Figures = {"period": leg.period} if leg.bid is bid else {"half": leg.bid.product}
            return cause[0], {**cause[1], **(where if bid.length > 1 or leg.bid is not bid else {})}

        for leg in legs:
            if full := self._full_maximum(leg):
                return at_leg(self._maximum(leg, full), leg)
        for leg in legs:
            if self._outcome.margin(*leg) > 0:
                for cause in self._too_large(leg, self._rivals.of(leg, self._borders.reach(leg))):
                    return at_leg(cause, leg)
        return self._open_question()


def _best_runs(bid: Bid, free: range, totals: Sequence[Decimal]) -> list[tuple[Decimal, range]]:
    """For each of the free periods, the run through it that gains most, of those that could be added."""
    best = [(Decimal("-Infinity"), free)] * len(free)
    for start in free:
        so_far = Decimal("-Infinity"), free
        for stop in range(free.stop, start, -1):
            joins = start == free.start > bid.period or stop == free.stop < bid.periods.stop
            gain = totals[stop - free.start] - totals[start - free.start]
            if (joins or stop - start >= (bid.min_length or 0)) and gain >= so_far[0]:
                so_far = gain, range(start, stop)
            if so_far[0] > best[stop - 1 - free.start][0]:
                best[stop - 1 - free.start] = so_far
    return best
