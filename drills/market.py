"""The made-up market of the drills, and what must be true of each of its auctions in the end."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime, timedelta
from decimal import Decimal

from django.conf import settings
from django.db import connection
from django.db.models import F, Sum
from django.utils import timezone

from drills.bidders import Bidder
from drills.checks import require, until
from drills.installation import Installation
from marketportal.accounts.models import Company, Role, User
from marketportal.auctions.models import Run
from marketportal.bids.models import Submission
from marketportal.bids.offers import stored_bid_id
from marketportal.demo.invoices import made_up_details
from marketportal.markets.models import Auction, Demand, Series
from marketportal.notifications.models import Notification
from marketportal.participants.models import Prequalification
from settlement.issuing import issue_invoices
from settlement.models import Drafting, Invoice, LegalDetails
from settlement.tasks import draft_months

_FIRST_DAY = date(2020, 1, 1)


class Market:
    """The FCR Cooperation. Each auction is for the last day of another past month, which it completes."""

    def __init__(self, installation: Installation, *, bsps: int) -> None:
        self.installation, self._series = installation, Series.objects.get(code="fcr-cooperation")
        self._day = timezone.localdate().replace(day=1)
        Demand.objects.update(first_day=_FIRST_DAY)
        demands = list(Demand.objects.filter(product__market=self._series.market))
        self.everybody = [self._enrol(number, demands[number % len(demands)]) for number in range(bsps)]
        self.bidders = self.everybody[: len(demands)]
        LegalDetails.objects.bulk_create(made_up_details())
        self._finance = User.objects.create(
            email="finance@drill.invalid", company=demands[0].area.tso, role=Role.FINANCE
        )

    def _enrol(self, number: int, demand: Demand) -> Bidder:
        bsp = demand.area.tso.bsps.create(
            kind=Company.Kind.BSP, code=f"bsp-{number}", name=f"Made up {number}"
        )
        bsp.prequalifications.create(
            name="Made-up pool",
            product=demand.product,
            area=demand.area,
            mw=10_000,
            valid_from=_FIRST_DAY,
            status=Prequalification.Status.APPROVED,
        )
        trader = User.objects.create(email=f"trader-{number}@drill.invalid", company=bsp, role=Role.TRADER)
        return Bidder(trader, demand.area.code, self.installation.port)

    def open_auction(self) -> Auction:
        now, self._day = timezone.now(), self._day.replace(day=1) - timedelta(1)
        return Auction.objects.create(
            series=self._series,
            delivery_date=self._day,
            gate_opens_at=now - timedelta(1),
            gate_closes_at=now + timedelta(1),
            results_due_at=now + timedelta(2),
        )

    def auction_with_bids(self) -> Auction:
        auction = self.open_auction()
        for bidder in self.bidders:
            require(bidder.send(bidder.bids(auction)).acknowledged, "bids are taken while the gate is open")
        return auction

    def set_gate(self, auction: Auction, *, seconds: float = 0) -> datetime:
        """Only the time is set. Closing the gate is the installation's job."""
        auction.gate_closes_at = timezone.now() + timedelta(seconds=seconds)
        auction.save(update_fields=["gate_closes_at"])
        return auction.gate_closes_at

    def past_the_grace(self, auction: Auction) -> None:
        """Wait until a sweep or two would have closed the gate."""
        then = auction.gate_closes_at + timedelta(seconds=settings.GATE_GRACE_SECONDS + 6)
        until("the grace is over", lambda: timezone.now() > then)

    def hurry_lost_run(self, auction: Auction) -> None:
        """A quick drill does not sit out the minute after which a silent run counts as lost."""
        if self.installation.quick:
            auction.runs.filter(state=Run.State.RUNNING).update(alive_at=F("alive_at") - timedelta(minutes=1))

    def wait_for_result(self, auction: Auction) -> datetime:
        """Returns when it became visible."""
        until("the result is final", Auction.objects.filter(pk=auction.pk, state=Auction.State.FINAL).exists)
        return timezone.now()

    def ask_for_drafts(self) -> None:
        """Twice, and sooner than the scheduler would."""
        draft_months.delay()
        draft_months.delay()

    def check_outcome(self, auction: Auction, *, failed_runs: int = 0) -> None:
        self.wait_for_result(auction)
        states = Counter(auction.runs.values_list("state", flat=True))
        expected = Counter({Run.State.FINAL.value: 1, Run.State.FAILED.value: failed_runs})
        require(states == expected, f"one run is final and {failed_runs} have failed, but {dict(states)}")
        run = Run.final_of(auction)
        self._check_bids(auction, run)
        self._check_result(auction, run)
        self._check_invoices(auction)

    def _check_bids(self, auction: Auction, run: Run) -> None:
        acknowledged = Counter(
            (bidder.trader.company.code, bid["bid_id"], Decimal(bid["mw"]), Decimal(bid["price"]))
            for bidder in self.everybody
            for bid in bidder.acknowledged
            if bid["delivery_date"] == str(auction.delivery_date)
        )
        names = dict(auction.bids.values_list("pk", "name"))
        in_case = Counter(
            (bid.bsp, names[stored_bid_id(bid.id)], bid.mw, bid.price) for bid in run.case().bids
        )
        require(acknowledged, "some bids were acknowledged")
        require(not acknowledged - in_case, "each acknowledged bid is in the case")
        require(not in_case - acknowledged, "the case holds no other bid")
        require(len(names) == in_case.total(), "no bid is stored twice")
        late = Submission.objects.filter(bids__auction=auction, received_at__gte=auction.gate_closes_at)
        require(not late.exists(), "each receipt is from before the gate")

    def _check_result(self, auction: Auction, run: Run) -> None:
        awards = Counter((award.period, award.mw, award.amount) for award in run.result().awards)
        held = Counter(auction.obligations.values_list("period", "mw", "amount"))
        require(awards and awards == held, "each award is one obligation")
        letters = Notification.objects.filter(subject=f"The result of {auction} is final")
        told = Counter(letters.values_list("recipient__company", flat=True))
        require(told == Counter(set(auction.bids.values_list("bsp", flat=True))), "each BSP is told once")

    def _check_invoices(self, auction: Auction) -> None:
        month = {"market": auction.market, "month": auction.delivery_date.replace(day=1)}

        def drafted() -> bool:
            self.ask_for_drafts()
            return Drafting.objects.filter(**month).exists()

        until("the month is drafted", drafted, every=1)
        invoices = Invoice.objects.filter(**month)
        own = invoices.filter(issuer=self._finance.company)
        reviewed = dict(own.values_list("pk", "digest"))
        with ThreadPoolExecutor(2) as clerks:
            list(clerks.map(self._issue, [reviewed] * 2))
        require(reviewed and not own.filter(serial=None).exists(), "one TSO's invoices are issued")
        pairs = Counter(invoice.pair for invoice in invoices)
        require(set(pairs.values()) == {1}, "any two parties have one invoice for the month")
        paid = dict(auction.obligations.order_by().values_list("bsp").annotate(Sum("amount")))
        stated = dict(invoices.filter(kind=Invoice.Kind.BSP).values_list("supplier", "net"))
        require(stated == paid, "each BSP's statement equals its awards")

    def _issue(self, reviewed: dict[int, str]) -> None:
        try:
            issue_invoices(reviewed, by=self._finance, now=timezone.now())
        finally:
            connection.close()
