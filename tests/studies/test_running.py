import re
import threading
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from clearing.watch import OutOfTime
from marketportal.markets.catalogue import install_markets
from marketportal.studies import method, running
from marketportal.studies.models import Study, Workbook
from marketportal.studies.ordering import MOST_PENDING, cancel_study
from marketportal.studies.running import advance, forget_old_studies, take_due
from marketportal.studies.what_if.changes import BspRemoval
from tabular import InputError
from tests.portal import DAY, NOW
from tests.studies import desk

MINUTE = timedelta(minutes=1)


@pytest.fixture
def study(markets):
    desk.cooperation_day()
    return start(last_day=DAY + timedelta(1))


def start(**more):
    return desk.start("what_if", "fcr-cooperation", BspRemoval(bsp="alpha"), **more)


def while_solving(patch, happening):
    clear = method.clear

    def interrupted(*args, **more):
        happening()
        return clear(*args, **more)

    patch.setattr(method, "clear", interrupted)


def kill_its_worker(study):
    def die():
        raise SystemExit

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit):  # noqa: PT012
        while_solving(patch, die)
        advance(study.pk)


def test_no_study_writes_outside_its_own_tables(markets):
    desk.shared_border_day()
    desk.operator()
    with CaptureQueriesContext(connection) as queries:
        desk.run("what_if", "afrr mfrr", BspRemoval(bsp="north"))
        desk.run("joint", "afrr mfrr")
        desk.run("monitoring", "afrr mfrr")
    writes = re.findall(
        r'(?:INSERT .*?INTO|UPDATE|DELETE FROM) "(\w+)"', "\n".join(q["sql"] for q in queries)
    )
    assert {table.partition("_")[0] for table in writes} == {"studies"}


def test_a_lost_task_is_sent_again_and_one_that_runs_twice_does_no_harm(study):
    assert [take_due(now=NOW + timedelta(seconds=n)) for n in (0, 3, 30)] == [[study.pk], [], [study.pk]]
    assert desk.finish(study).state == "done"
    assert not advance(study.pk)
    assert take_due(now=NOW + MINUTE) == []


def test_after_a_killed_worker_it_goes_on_from_the_last_whole_day(markets):
    desk.cooperation_day()
    desk.cooperation_day(DAY + timedelta(1))
    study = start(last_day=DAY + timedelta(1))
    advance(study.pk)
    kill_its_worker(study)
    assert not advance(study.pk)  # it is still held
    assert take_due(now=NOW + MINUTE / 2) == []
    assert take_due(now=NOW + MINUTE) == [study.pk]
    assert study.studied_days.count() == 1
    assert desk.summary(desk.sheets(desk.finish(study).workbook.content)) == {"FCR Cooperation": (880, 1500)}


def test_a_study_that_keeps_killing_its_worker_fails(study):
    for _ in range(3):
        kill_its_worker(study)
        due = take_due(now=NOW + MINUTE)
    study.refresh_from_db()
    assert (due, study.state) == ([], "failed")
    assert "stopped answering 3 times" in study.error


def test_a_worker_that_was_given_up_for_lost_writes_nothing(study, monkeypatch):
    while_solving(monkeypatch, lambda: take_due(now=NOW + MINUTE))
    assert not advance(study.pk)
    study.refresh_from_db()
    assert (study.is_pending, study.studied_days.count()) == (True, 0)


def test_a_worker_gives_signs_of_life_while_it_solves(transactional_db, clock, monkeypatch):
    install_markets()
    desk.cooperation_day()
    study, beaten = start(), threading.Event()

    def now():
        if threading.current_thread() is threading.main_thread():
            return NOW
        beaten.set()
        return NOW + MINUTE

    def wait_for_two_beats():
        for _ in range(2):
            beaten.clear()
            assert beaten.wait(60)
        assert take_due(now=NOW + MINUTE) == []

    monkeypatch.setattr(running, "_BEAT_SECONDS", 0.01)
    while_solving(monkeypatch, wait_for_two_beats)
    assert advance(study.pk, clock=now)


def test_cancelling_ends_a_running_study(study, monkeypatch):
    while_solving(monkeypatch, lambda: cancel_study(study, operator=desk.operator(), now=NOW))
    assert desk.finish(study).state == "cancelled"
    assert not study.studied_days.exists()
    with pytest.raises(InputError, match="ended already"):
        cancel_study(study, operator=desk.operator(), now=NOW)


def test_only_its_own_tso_cancels_a_study(study):
    with pytest.raises(InputError, match="can cancel its study"):
        cancel_study(study, operator=desk.operator("DE"), now=NOW)


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (OutOfTime("no result was found"), "FCR Cooperation for 2027-01-14 cannot be cleared: no result was"),
        (MemoryError(), "A fault in the portal stopped it, and is in the log: MemoryError()"),
    ],
)
def test_a_failure_has_its_cause(study, monkeypatch, error, cause):
    def fail():
        raise error

    while_solving(monkeypatch, fail)
    assert desk.finish(study).state == "failed"
    assert cause in study.error


def test_the_limits(study):
    start(last_day=DAY + timedelta(30))
    with pytest.raises(InputError, match="at most 31 days, and this one has 32"):
        start(last_day=DAY + timedelta(31))
    with pytest.raises(InputError, match="before the first"):
        start(last_day=DAY - timedelta(1))
    for _ in range(MOST_PENDING - 2):
        start()
    with pytest.raises(InputError, match="5 studies under way"):
        start()
    start(by=desk.operator("DE"))
    cancel_study(study, operator=desk.operator(), now=NOW)
    assert start().state == "queued"


def test_a_study_is_kept_for_90_days(study):
    desk.finish(study)
    forget_old_studies(now=timezone.now() + timedelta(89))
    assert Workbook.objects.exists()
    forget_old_studies(now=timezone.now() + timedelta(90))
    assert not Study.objects.exists()
