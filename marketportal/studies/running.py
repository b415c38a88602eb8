"""Working a study off, one day for each task, so that a long one lets other work through between its days."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from types import GenericAlias
from typing import Any

import msgspec
from django.db import DatabaseError, connection, transaction
from django.db.models import F, Q
from django.utils import timezone

from marketportal.auctions.run_states import PRESUMED_LOST_AFTER
from marketportal.auctions.solving import Abandoned
from marketportal.consecutive import day_spans
from marketportal.markets.clock import market_time
from marketportal.studies.method import StudyFailed
from marketportal.studies.methods import METHODS
from marketportal.studies.models import StoredSection, StudiedDay, Study, Workbook
from marketportal.studies.report import shown, workbook_of
from marketportal.studies.what_if.changes import changes_of

logger = logging.getLogger(__name__)

SEND_AGAIN_AFTER = timedelta(seconds=30)
MOST_LOSSES = 3
KEPT_FOR = timedelta(days=90)
_BEAT_SECONDS = 10.0


def take_due(*, now: datetime) -> list[int]:
    """The studies whose task is to be queued: new ones, and those whose task or worker is lost."""
    pending = Study.objects.filter(state__in=Study.PENDING)
    if not pending.exists():
        return []
    lost = pending.filter(alive_at__lte=now - PRESUMED_LOST_AFTER)
    lost.filter(losses__gte=MOST_LOSSES - 1).update(
        state=Study.State.FAILED,
        ended_at=now,
        error=f"Its worker stopped answering {MOST_LOSSES} times at one step. It may be short of memory.",
    )
    lost.update(
        alive_at=None,
        sent_at=None,
        turn=F("turn") + 1,
        losses=F("losses") + 1,
        stage="Its worker stopped answering. It goes on with the next worker that is free.",
    )
    unheard = pending.filter(Q(sent_at=None) | Q(sent_at__lte=now - SEND_AGAIN_AFTER), alive_at=None)
    due = list(unheard.order_by("pk").values_list("pk", flat=True))
    Study.objects.filter(pk__in=due).update(sent_at=now)
    return due


def forget_old_studies(*, now: datetime) -> None:
    Study.objects.filter(ended_at__lte=now - KEPT_FOR).delete()


def advance(study_id: int, *, clock: Callable[[], datetime] = timezone.now) -> bool:
    """Study the next day, or write the report after the last. Returns whether there is more to do."""
    with transaction.atomic():
        free = Study.objects.filter(pk=study_id, state__in=Study.PENDING, alive_at=None)
        if not free.update(state=Study.State.RUNNING, alive_at=clock(), turn=F("turn") + 1):
            return False
        turn = _Turn(Study.objects.get(pk=study_id), clock)
    try:
        with turn.beating():
            return turn.take()
    except Abandoned:
        pass
    except StudyFailed as failure:
        turn.fail(str(failure))
    except Exception as error:
        logger.exception("%s failed", turn.study)
        turn.fail(f"A fault in the portal stopped it, and is in the log: {error!r}")
    return False


class _Turn:
    """One worker's hold on a study. It ends when the study is cancelled, or is given to another worker."""

    def __init__(self, study: Study, clock: Callable[[], datetime]) -> None:
        self.study, self._clock, self._method = study, clock, METHODS[study.kind]
        self._held = Study.objects.filter(pk=study.pk, state=Study.State.RUNNING, turn=study.turn)

    def take(self) -> bool:
        done = set(self.study.studied_days.values_list("day", flat=True))
        day = next((day for day in self.study.days if day not in done), None)
        if day is None:
            self._finish()
        else:
            self._examine(day)
        return day is not None

    def fail(self, cause: str) -> None:
        self._held.update(state=Study.State.FAILED, ended_at=self._clock(), error=cause)

    @contextmanager
    def beating(self) -> Iterator[None]:
        """Give signs of life while the solver has this thread."""
        ended = threading.Event()

        def beat() -> None:
            while not ended.wait(_BEAT_SECONDS):
                with suppress(DatabaseError):  # the next beat tries again
                    self._held.exclude(alive_at=None).update(alive_at=self._clock())
                connection.close()

        thread = threading.Thread(target=beat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def _write(self, **fields: Any) -> None:
        if not self._held.update(**fields):
            raise Abandoned

    def _progress(self, stage: str) -> None:
        self._write(stage=stage[:300], alive_at=self._clock())

    def _examine(self, day: date) -> None:
        auctions = list(self._method.auctions(self.study.markets.all(), day, day))
        findings = self._method.examine(self.study, auctions, progress=self._progress) if auctions else []
        with transaction.atomic():
            self._write(stage="", alive_at=None, sent_at=self._clock(), losses=0)
            StudiedDay.objects.create(study=self.study, day=day, findings_json=_json(findings))

    def _finish(self) -> None:
        study = self.study
        self._progress("Writing the tables and the workbook")
        decoder = msgspec.json.Decoder(GenericAlias(list, self._method.finding))
        days = {row.day: decoder.decode(row.findings_json) for row in study.studied_days.iterator(1)}
        report = self._method.report(study, [finding for findings in days.values() for finding in findings])
        if empty := day_spans(day for day, findings in days.items() if not findings):
            report.headline.append(f"Left out, for want of a final result: {empty}.")
        overview = shown(report.overview, headline=report.headline, notes=report.notes)
        sections = [
            (report.overview.title, overview),
            *((each.title, shown(each)) for each in report.details),
        ]
        stored = [
            StoredSection(study=study, position=position, title=title[:200], section_json=_json(section))
            for position, (title, section) in enumerate(sections)
        ]
        facts = [
            f"{study.get_kind_display()}: {study.market_names}, {study.span}. Times are CET/CEST.",
            f"Started by {study.requested_by.email} at {market_time(study.requested_at)}.",
            *map(str, changes_of(study)),
        ]
        workbook = workbook_of(report, title=str(study), facts=facts)
        with transaction.atomic():
            self._write(state=Study.State.DONE, stage="", alive_at=None, ended_at=self._clock())
            StoredSection.objects.bulk_create(stored)
            Workbook.objects.create(study=study, content=workbook)
            study.studied_days.all().delete()


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()
