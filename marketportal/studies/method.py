"""What each kind of study provides, and what it may use."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from typing import Generic, TypeVar

from django.conf import settings
from django.db.models import F, QuerySet

from clearing.case import Case, CaseError
from clearing.engine import DEFAULT_GAP, clear
from clearing.result import Result
from clearing.watch import OutOfTime, Progress
from marketportal.markets.models import Auction, Market
from marketportal.studies.models import Study
from marketportal.studies.report import Report

Finding = TypeVar("Finding")


class StudyFailed(Exception):
    """The study cannot go on. The text tells the operator why."""


class Method(ABC, Generic[Finding]):
    """A study reads frozen cases and final results, one day at a time, and writes nothing."""

    finding: type[Finding]  # msgspec stores it between the days

    def auctions(self, markets: Iterable[Market], first_day: date, last_day: date) -> QuerySet[Auction]:
        """Those that can be studied, each after the one that it builds on."""
        return Auction.objects.filter(
            series__market__in=markets, delivery_date__range=(first_day, last_day), state=Auction.State.FINAL
        ).order_by("delivery_date", F("series__follows").asc(nulls_first=True), "series")

    @abstractmethod
    def examine(self, study: Study, auctions: Sequence[Auction], *, progress: Progress) -> list[Finding]:
        """One day's auctions. `progress` raises once nobody wants the study any more."""

    @abstractmethod
    def report(self, study: Study, findings: Sequence[Finding]) -> Report: ...


@contextmanager
def naming_failures(name: str) -> Iterator[None]:
    try:
        yield
    except (CaseError, OutOfTime) as error:
        raise StudyFailed(f"{name} cannot be cleared: {error}.") from error


def clear_copy(case: Case, *, name: str, progress: Progress, gap: float = DEFAULT_GAP) -> Result:
    """Cleared and verified as a real auction is."""
    with naming_failures(name):
        return clear(
            case,
            gap=gap,
            time_limit=settings.CLEARING_TIME_LIMIT,
            progress=lambda stage: progress(f"{name}: {stage}"),
        )
