"""Clearing a final aFRR or mFRR auction's frozen case again, to learn what exchange was worth."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal

from django.conf import settings
from django.db import transaction
from django.db.models import F, QuerySet

from clearing import engine
from clearing.case import Case
from clearing.forcing import aims_of
from clearing.result import Result
from marketportal.auctions.models import Run
from marketportal.crosszonal.models.borders import DEFAULT_PERCENT, RULES
from marketportal.locking import lock
from marketportal.markets.models import Auction
from marketportal.reports import surplus
from marketportal.reports.models import Assessment, Benefit, LimitEffect

logger = logging.getLogger(__name__)

_PATIENCE = timedelta(minutes=20)  # before a task that was queued counts as lost
_MOST_DOUBLINGS = 5
_PER_SWEEP = 20
_BATCH = 2000


def final_auctions() -> QuerySet[Auction]:
    """Those that allocate cross-zonal capacity."""
    return Auction.objects.filter(state=Auction.State.FINAL, series__market__rules=RULES)


def claim_due(*, now: datetime) -> list[int]:
    """The keys of the auctions to queue. They come due again, ever later, until their benefits are stored."""
    new = final_auctions().filter(assessment=None).values_list("pk", flat=True)
    Assessment.objects.bulk_create(
        [Assessment(auction_id=pk, due_at=now) for pk in new], ignore_conflicts=True
    )
    return [
        row.auction_id
        for row in Assessment.objects.filter(due_at__lte=now).order_by("due_at", "-auction")[:_PER_SWEEP]
        if Assessment.objects.filter(pk=row.pk, due_at=row.due_at).update(
            due_at=now + _PATIENCE * 2 ** min(row.attempts, _MOST_DOUBLINGS)
        )
    ]


def assess(auction: Auction, *, clock: Callable[[], datetime]) -> None:
    """Solves outside any transaction. Of two calls that run side by side, the first to finish counts."""
    Assessment.objects.get_or_create(auction=auction, defaults={"due_at": clock() + _PATIENCE})
    unfinished = Assessment.objects.filter(auction=auction, done_at=None)
    if not unfinished.update(attempts=F("attempts") + 1):
        return
    try:
        study = _Study(auction)
        benefits, effects = study.benefits(), study.limit_effects()
    except Exception as error:  # whatever it was, the operators must be able to read it
        logger.exception("The benefits of %s were not computed", auction)
        unfinished.update(error=str(error) or type(error).__name__)
        return
    with transaction.atomic():
        lock(auction)
        if unfinished.update(done_at=clock(), due_at=None, error="", cut_short=study.cut_short):
            Benefit.objects.bulk_create(benefits, batch_size=_BATCH)
            LimitEffect.objects.bulk_create(effects)


class _Study:
    def __init__(self, auction: Auction) -> None:
        run = Run.final_of(auction)
        self.auction, self.case, self.result = auction, run.case(), run.result()
        self.price_limit = auction.settings.price_limit
        self.cut_short = False

    def benefits(self) -> list[Benefit]:
        alone = surplus.without_exchange(self.case)
        actual = surplus.accounts_of(self.case, self.result, price_limit=self.price_limit)
        without = surplus.accounts_of(alone, self._clear(alone), price_limit=self.price_limit)
        rows = []
        for zone, product, period in sorted(actual.keys() | without.keys()):
            own, base = actual[zone, product, period], without[zone, product, period]
            rows.append(
                Benefit(
                    auction=self.auction,
                    product=self.auction.products[product],
                    area=self.auction.areas[zone],
                    period=period,
                    cost_saved=base.tso_cost - own.tso_cost,
                    bsp_surplus_gained=own.bsp_surplus - base.bsp_surplus,
                    congestion_income=own.congestion_income,
                    day_ahead_cost=own.day_ahead_cost,
                    welfare_gained=own.balancing_surplus - base.balancing_surplus - own.day_ahead_cost,
                )
            )
        return rows

    def limit_effects(self) -> list[LimitEffect]:
        effects = []
        if aims_of(self.result).raised_mw:
            effects.append(self._effect(LimitEffect.Kind.RAISES, surplus.without_raises(self.case)))
        if (usual := surplus.with_defaults_up_to(self.case, Decimal(DEFAULT_PERCENT))) != self.case:
            effects.append(self._effect(LimitEffect.Kind.DEFAULTS, usual))
        return effects

    def _effect(self, kind: LimitEffect.Kind, case: Case) -> LimitEffect:
        other = self._clear(case)
        own, base = (
            surplus.balancing_surplus(self.case, result, price_limit=self.price_limit)
            for result in (self.result, other)
        )
        extra_mw = surplus.extra_mw(self.result, other)
        return LimitEffect(auction=self.auction, kind=kind, surplus_gained=own - base, extra_mw=extra_mw)

    def _clear(self, case: Case) -> Result:
        result = engine.clear(case, time_limit=settings.CLEARING_TIME_LIMIT)
        self.cut_short |= result.cut_short
        return result
