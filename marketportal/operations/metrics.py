"""Prometheus metrics. They are read from the database, so every web server gives the same."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.db.models import Count, Min, Q
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from marketportal.auctions.models import Heartbeat, Run
from marketportal.auctions.runs import is_stuck
from marketportal.markets.models import Auction, Series
from marketportal.notifications.models import Notification

_BUCKETS = (1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 120.0, 300.0, 600.0)
_FORMAT = "text/plain; version=0.0.4; charset=utf-8"


@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    token = settings.METRICS_TOKEN
    if not (token and constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {token}")):
        refusal = "Send MARKETPORTAL_METRICS_TOKEN as a bearer token."
        return HttpResponse(refusal, "text/plain", status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(generate_latest(_Portal(timezone.now())), _FORMAT)


@dataclass
class _Portal(Collector):
    now: datetime

    def collect(self) -> Iterator[Metric]:
        yield from _gates(self.now)
        yield from _queues(self.now)
        yield from _clearings()


def _gauge(name: str, text: str, label: str, values: Iterable[tuple[str, float]]) -> Metric:
    family = GaugeMetricFamily(f"marketportal_{name}", text, labels=[label])
    for key, value in values:
        family.add_metric([key], value)
    return family


def _gates(now: datetime) -> Iterator[Metric]:
    codes = list(Series.objects.values_list("code", flat=True))
    is_open = Q(state=Auction.State.OPEN)
    earliest = (
        Auction.objects.exclude(state=Auction.State.FINAL)
        .values("series__code")
        .annotate(
            next_gate=Min("gate_closes_at", filter=is_open & Q(gate_closes_at__gt=now)),
            gate=Min("gate_closes_at", filter=is_open),
            result=Min("results_due_at"),
        )
    )
    rows: dict[str, Any] = {row["series__code"]: row for row in earliest}

    def overdue(key: str) -> list[tuple[str, float]]:
        due = {code: row[key] for code, row in rows.items() if row[key]}
        return [(code, max(0, (now - due.get(code, now)).total_seconds())) for code in codes]

    coming = [(code, row["next_gate"].timestamp()) for code, row in rows.items() if row["next_gate"]]
    stuck = [a.series.code for a in Auction.objects.filter(state=Auction.State.CLOSED) if is_stuck(a)]
    for name, text, values in (
        ("next_gate_timestamp_seconds", "When the next gate closes.", coming),
        ("gate_overdue_seconds", "How long ago a gate that is not closed was due.", overdue("gate")),
        ("result_overdue_seconds", "How long ago a result that is not final was due.", overdue("result")),
        ("stuck_auctions", "Auctions that need an operator.", [(code, stuck.count(code)) for code in codes]),
    ):
        yield _gauge(name, text, "auction", values)


def _queues(now: datetime) -> Iterator[Metric]:
    beats = Heartbeat.objects.all()
    delays = [(beat.queue, beat.delay.total_seconds()) for beat in beats]
    yield _gauge("queue_delay_seconds", "How long the latest heartbeat waited for a worker.", "queue", delays)
    ages = [(beat.queue, (now - beat.at).total_seconds()) for beat in beats]
    yield _gauge("queue_silent_seconds", "How long ago a worker took a heartbeat.", "queue", ages)
    unsent = Notification.objects.filter(mail_due_at__isnull=False, recipient__is_active=True).count()
    yield GaugeMetricFamily("marketportal_unsent_mails", "Notifications not yet mailed.", unsent)


def _clearings() -> Iterator[Metric]:
    solved = Run.objects.exclude(cost=None)
    yield _histogram(
        "clearing_seconds",
        "From the start of a run to its verified result.",
        solved.values_list("auction__series__code", "started_at", "ended_at"),
    )
    yield _histogram(
        "clearing_wait_seconds",
        "From queueing a run to its start.",
        Run.objects.values_list("auction__series__code", "queued_at", "started_at"),
    )
    failed = CounterMetricFamily("marketportal_failed_runs", "Runs that failed.", labels=["auction"])
    failures = Count("auctions__runs", filter=Q(auctions__runs__state=Run.State.FAILED))
    for code, count in Series.objects.annotate(failures=failures).values_list("code", "failures"):
        failed.add_metric([code], count)
    yield failed


def _histogram(name: str, text: str, spans: Iterable[tuple[str, datetime | None, datetime | None]]) -> Metric:
    by_auction = defaultdict(list)
    for code, start, end in spans:
        if start and end:
            by_auction[code].append(max(end - start, timedelta(0)).total_seconds())
    family = HistogramMetricFamily(f"marketportal_{name}", text, labels=["auction"])
    for code, seconds in by_auction.items():
        buckets = [(str(edge), sum(each <= edge for each in seconds)) for edge in _BUCKETS]
        family.add_metric([code], [*buckets, ("+Inf", len(seconds))], sum(seconds))
    return family
